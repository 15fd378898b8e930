import json
import re

import numpy as np
import pytest
from gnuradio.robustdoa.cli import main
from gnuradio.robustdoa.formats import log_records
from support import drives
from support.geodesy import bearing_deg, distance_m, station_message

ROUTE = [drives.on_earth(point) for point in drives.line(0, 1200)[::3]]
TARGET = drives.on_earth(600 + 500j)


def log_of(form, route=ROUTE, frequency_hz=433e6):
    if form == "vendor":
        return "".join(
            f"1700000000000, {(bearing_deg(place, TARGET) - 70) % 360:.0f}, 0.9, 12.5, "
            f"{frequency_hz:.0f}, UCA, 0, Car, {place[0]:.6f}, {place[1]:.6f}, 70.0, 0.0, GPS\n"
            for place in route
        ).encode()
    changes = {"azimuths_deg": [0.0], "frequency_hz": frequency_hz}
    records = [station_message("Car", place, TARGET, **changes) for place in route]
    if form == "csv":
        return log_records.CSV_HEADER + b"".join(map(log_records.to_csv_rows, records))
    return b"".join(map(log_records.to_json_line, records))


@pytest.fixture
def locate(tmp_path, capsys, monkeypatch):
    def run(log, *flags):
        (tmp_path / "log").write_bytes(log)
        return main(["locate", "log", *flags]), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize("form", ["csv", "json", "vendor"])
def test_each_kind_of_log_gives_the_position(locate, form):
    status, output, errors = locate(log_of(form))
    place = np.array(re.match(r"433 MHz: (\S+), (\S+)", output).groups(), float)
    assert (status, errors) == (0, "")
    assert distance_m(place, TARGET) < 20


def test_every_frequency_is_in_the_files_unless_one_is_chosen(locate, tmp_path):
    log = log_of("vendor") + log_of("vendor", ROUTE[:1], 868e6)
    assert locate(log, "--geojson", "map.json", "--picture", "map.png")[0] == 0
    hunts = json.loads((tmp_path / "map.json").read_bytes())["hunts"]
    assert [hunt["status"] for hunt in hunts] == ["ok", "one_place"]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    status, output, _ = locate(log, "--frequency", "868M")
    assert status == 1
    assert output.startswith("868 MHz: no fix. All bearings are from one place")


def test_impossible_positions_are_counted_and_left_out(locate):
    status, _, errors = locate(
        log_of("vendor") + log_of("vendor", ROUTE[:1]).replace(b"52.", b"95.")
    )
    assert status == 0
    assert "left out 1 record" in errors


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--frequency", "100M"], "but at: 433 MHz"),
        (["--geojson", "log", "--overwrite"], "one of the logs"),
        (["--geojson", "old.json"], "--overwrite"),
        (["--picture", "map.doc"], "--picture must end in"),
        (["--max-range", "1"], "from 100 to"),
    ],
)
def test_wrong_flag_is_explained_and_nothing_is_lost(locate, tmp_path, flags, complaint):
    (tmp_path / "old.json").write_text("mine")
    status, _, errors = locate(log_of("csv"), *flags)
    assert status == 1
    assert complaint in errors
    assert (tmp_path / "old.json").read_text() == "mine"
    assert (tmp_path / "log").read_bytes() == log_of("csv")
