import json
import math
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio.robustdoa.formats import kraken_maps
from gnuradio.robustdoa.maps.latest_bearing import Board
from gnuradio.robustdoa.station import Station

BEARING = {"status": "ok", "azimuths_deg": [300.0], "frequency_hz": 433.92e6}


def documents(board, now_s=0.0):
    """Each as its reader parses it, having been checked to be complete."""
    bulletin = board.bulletin(now_s)
    line = kraken_maps.to_csv(bulletin).decode()
    assert line.endswith(" \n")
    assert len(line.splitlines()) == 1
    cells = line[:-2].split(", ")
    assert len(cells) == line.count(",") + 1 == 377
    assert all(math.isfinite(float(cell)) for cell in cells[:5] + cells[8:12] + cells[17:])
    xml = ElementTree.fromstring(kraken_maps.to_xml(bulletin))
    assert all(xml.findtext(name).isdigit() for name in ("TIME", "CONF"))
    assert all(math.isfinite(float(each.text)) for each in [*xml.iter()][2:] if not len(each))
    return cells, xml, json.loads(kraken_maps.to_json(bulletin), parse_constant=pytest.fail)


def board_after(*posts, station=None, **options):
    board = Board(station or Station("", 0, 0, 0), **options)
    for fields in posts:
        board.post(fields, 0.0)
    return board


def assert_no_bearing(board, status, now_s=0.0):
    cells, xml, record = documents(board, now_s)
    assert (record["status"], record["azimuths_deg"], record["conf"]) == (status, [], "0.00")
    assert (cells[2], xml.findtext("CONF"), xml.findtext("PWR")) == ("0.00", "0", "0.0")
    assert set(cells[17:]) == {"0.00"}


def test_fields_have_the_vendor_s_order_units_and_angles():
    message = BEARING | {"time": 1.7e9 + 0.25, "sigmas_deg": [5.0], "powers_db": [-42.0]}
    cells, xml, record = documents(board_after(message, station=Station("hill", 52.5, -4.25, 90)))
    assert ", ".join(cells[:17]) == (
        "1700000000250, 300, 0.68, -42.0, 433920000, UCA, 0, hill, 52.500000, -4.250000, "
        "90.0, 90.0, GPS, R, R, R, R"
    )
    levels = list(map(float, cells[17:]))
    assert (np.argmax(levels), min(levels)) == (60, 0)
    assert [(each.tag, each.text) for each in xml.iter()][:13] == [
        *[("DATA", None), ("STATION_ID", "hill"), ("TIME", "1700000000250")],
        *[("GPS_TIME", "1700000000250"), ("FREQUENCY", "433.92"), ("LOCATION", None)],
        *[("LATITUDE", "52.500000"), ("LONGITUDE", "-4.250000"), ("HEADING", "90.0")],
        *[("SPEED", "0.0"), ("DOA", "60.0"), ("PWR", "58.0"), ("CONF", "68")],
    ]
    assert (record["radioBearing"], record["bearings_deg"]) == ("300", [30])
    assert record["doaArray"].split(",") == [*cells[17:], ""]


@pytest.mark.parametrize(
    ("azimuth_deg", "in_csv", "in_xml"),
    [(0.0, "0", "0.0"), (359.99, "0", "0.0"), (0.01, "0", "0.0"), (-60.0, "300", "60.0")],
)
def test_angles_stay_below_360(azimuth_deg, in_csv, in_xml):
    cells, xml, _ = documents(board_after({"azimuths_deg": [azimuth_deg]}))
    assert (cells[1], xml.findtext("DOA")) == (in_csv, in_xml)


def test_line_s_spectrum_is_turned_and_empty_behind():
    grid = np.linspace(-90, 90, 361)
    spectrum = {"grid_deg": grid.tolist(), "spectrum_db": (-abs(grid - 30) / 4).tolist()}
    cells, _, _ = documents(board_after({"azimuths_deg": [30.0]} | spectrum))
    assert (cells[5], cells[17 + 330], cells[17 + 350]) == ("ULA", "30.00", "25.00")
    assert set(cells[17 + 91 : 17 + 270]) == {"0.00"}


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"status": "no_signal", "azimuths_deg": []}, "no_signal"),
        ({"status": "bad_samples"}, "bad_samples"),
        ({"azimuths_deg": []}, "no_signal"),
        ({"azimuths_deg": [math.nan]}, "uncertain"),
        ({"sigmas_deg": [math.nan]}, "uncertain"),
        ({"sigmas_deg": [360 / 12**0.5]}, "uncertain"),
        ({"sigmas_deg": [60 / 12**0.5], "grid_deg": [270.0, 300.0, 330.0]}, "uncertain"),
        ({"coasting": [1]}, "coasting"),
        ({"heading_deg": 10.0, "heading_stale": True}, "heading_stale"),
    ],
)
def test_doubtful_message_takes_the_confidence_away(change, status):
    assert_no_bearing(board_after(BEARING, BEARING | change), status)


def test_documents_are_complete_before_the_first_message():
    assert_no_bearing(board_after(), "waiting")


def test_bearing_goes_stale_and_keeps_its_time():
    board = board_after(BEARING | {"time": 1.7e9})
    assert documents(board, 4.9)[2]["status"] == "ok"
    assert_no_bearing(board, "stale", 5.1)
    assert documents(board, 5.1)[2]["tStamp"] == 1.7e12


def test_held_bearing_keeps_the_heading_that_it_was_taken_at():
    board = board_after(BEARING, {"status": "no_signal"}, hold_s=1.5)
    board.station.set_heading_deg(90)
    assert documents(board, 1.4)[2]["bearings_deg"] == [300]
    assert_no_bearing(board, "no_signal", 1.6)


def test_heading_can_be_awaited_and_then_go_stale():
    board = board_after(BEARING, station=Station("", 0, 0, None))
    assert_no_bearing(board, "no_heading")
    board.station.report({"heading_deg": 70.0}, 0.0)
    assert documents(board, 2.9)[2]["bearings_deg"] == [10]
    assert_no_bearing(board, "heading_stale", 3.1)


def test_tracker_s_name_position_and_heading_are_served():
    tracked = {"station_id": "car", "latitude_deg": 1.0, "longitude_deg": 2.0, "heading_deg": 3.0}
    cells, _, _ = documents(board_after(BEARING | tracked))
    assert cells[7:11] == ["car", "1.000000", "2.000000", "3.0"]
    assert cells[1] == "300"


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_values_that_are_not_finite_never_reach_a_document(bad):
    message = BEARING | {"time": bad, "frequency_hz": bad, "powers_db": [bad], "snrs_db": [bad]}
    message |= {"grid_deg": [0.0, 120.0, 240.0], "spectrum_db": [bad, 0.0, -3.0]}
    assert documents(board_after(message))[0][1] == "300"


def test_time_since_power_up_gives_way_to_the_computer_s():
    before_ms = 1000 * time.time()
    assert documents(board_after(BEARING | {"time": 12.5}))[2]["tStamp"] >= before_ms - 1


@pytest.mark.parametrize("name", ["", " ", "\n"])
def test_station_without_a_name_has_the_vendor_s(name):
    cells, xml, _ = documents(board_after(station=Station(name, 0, 0, 0)))
    assert cells[7] == xml.findtext("STATION_ID") == "NOCALL"


def test_silence_on_one_frequency_leaves_the_other_s_bearing():
    board = board_after(BEARING, {"status": "no_signal", "frequency_hz": 434e6})
    cells, xml, _ = documents(board)
    assert (cells[1], xml.findtext("FREQUENCY")) == ("300", "433.92")


def test_every_frequency_is_served_and_the_strongest_comes_first():
    weak = {"azimuths_deg": [20.0], "powers_db": [-30.0], "frequency_hz": 434e6}
    bulletins = board_after(BEARING, weak).bulletins(0.0)
    lines = kraken_maps.to_csv(*bulletins).decode().splitlines()
    assert [line.split(", ")[1] for line in lines] == ["300", "20"]
    assert ElementTree.fromstring(kraken_maps.to_xml(*bulletins)).findtext("DOA") == "60.0"
    listed = json.loads(kraken_maps.to_json(*bulletins))["frequencies"]
    assert {each["frequency_hz"]: each["bearings_deg"] for each in listed} == {
        433.92e6: [300],
        434e6: [20],
    }


def test_frequency_that_was_tuned_away_from_gives_way_to_a_weaker_one():
    board = board_after(BEARING)
    board.post({"azimuths_deg": [20.0], "powers_db": [-30.0], "frequency_hz": 434e6}, 1.5)
    assert board.bulletin(1.5).frequency_hz == 434e6


def test_heading_is_that_of_the_window_s_time_and_widens_its_error_bar():
    board = Board(Station("", 0, 0, None))
    for second in range(3):
        board.station.report({"heading_deg": 20 * second, "heading_sigma_deg": 4}, second)
    board.post(BEARING | {"time": 1.5, "sigmas_deg": [3.0]}, 2.0)
    record = documents(board, 2.5)[2]
    assert (record["bearings_deg"], record["sigmas_deg"]) == ([330], [5])


def test_station_name_stays_text():
    name = 'a, <b> & "Łódź"\n\0'
    cells, xml, record = documents(board_after(station=Station(name, 0, 0, 0)))
    assert cells[7] == "a  <b> & 'Łódź'  "
    assert xml.findtext("STATION_ID") == 'a, <b> & "Łódź"  '
    assert record["station_id"] == name
