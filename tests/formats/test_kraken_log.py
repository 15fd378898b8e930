import pytest
from gnuradio.robustdoa.formats.log_reader import LogWarning, read_log

SPECTRUM = ", R, R, R, R" + ", 0.25" * 360 + " \n"
V1 = "1700000000250, 300.0, 5.21, -41.5, 433920000, UCA, 436, Car, 52.25, -4.5, 90.5, 90.5, GPS"
V2 = "1700000000250, 300, 0.87, -41.5, 433920000, UCA, 0, Car, 52.2500, -4.5000, 0, 90.5, Compass"
RECORD = {
    "time": 1700000000.25,
    "frequency_hz": 433.92e6,
    "station_id": "Car",
    "latitude_deg": 52.25,
    "longitude_deg": -4.5,
    "heading_deg": 90.5,
    "status": "ok",
    "azimuths_deg": [300],
    "bearings_deg": [30.5],
    "powers_db": [-41.5],
}


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding)
        return list(read_log(tmp_path / "log.csv"))

    return read_text


@pytest.mark.parametrize("line", [V1, V2])
def test_true_bearing_is_the_heading_in_use_plus_the_clockwise_angle(read, line):
    assert read(line + SPECTRUM) == [RECORD]


def test_log_reads_the_same_from_a_spreadsheet(read):
    saved = (V1 + SPECTRUM).replace(", ", ";").replace(".", ",").replace("GPS", "gps")
    assert read(f"Sunday's hunt\n\n{saved}", "utf-16") == [RECORD]


def test_name_may_hold_commas(read):
    assert read(V1.replace("Car", "Car, red") + SPECTRUM)[0]["station_id"] == "Car, red"


def test_zeros_are_no_position_and_no_bearing(read):
    (record,) = read(V1.replace("52.25, -4.5", "0.0, 0.0").replace("5.21", "0.00") + SPECTRUM)
    assert (record["status"], "latitude_deg" in record) == ("no_signal", False)


def test_torn_and_damaged_lines_are_left_out_with_a_warning(read):
    with pytest.warns(LogWarning, match="2 damaged.*line 2.*'north' for latitude"):
        assert read(f"{V1}\n{V1.replace('52.25', 'north')}\n{V1[:70]}") == [RECORD]


def test_line_of_antennas_is_warned_of(read):
    with pytest.warns(LogWarning, match="front from back"):
        read(V1.replace("UCA", "ULA"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"0, {V1}", "type is in field 7, not 6"),
        (V1.replace(",", ""), "not parted by commas"),
        (V1.replace(", GPS", ""), "first 13 columns"),
        (V1.replace("Car, ", ""), "after 12 of a KrakenSDR's first 13 fields"),
    ],
)
def test_log_that_was_rearranged_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)
