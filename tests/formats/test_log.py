import csv
import json
import math
import re
import resource
import shutil
from pathlib import Path

import pytest
from gnuradio.robustdoa.formats.log_reader import LogWarning, read_log
from gnuradio.robustdoa.formats.log_writer import LogWriter

SAMPLES = Path(__file__).parent / "samples"
STATION = {"station_id": "Hill, north", "latitude_deg": 52.25, "longitude_deg": -4.5}
RECORDS = [
    {"logged_time": 1700000000.5, "time": 1700000000.25, "offset": 0, "frequency_hz": 433.92e6}
    | {"status": "ok", "azimuths_deg": [300.5, 80.25], "sigmas_deg": [0.5, 1.5]}
    | {"bearings_deg": [30.5, 170.25], "powers_db": [-20.5, -26.0], "snrs_db": [10.5, 5.0]}
    | {"track_ids": [1, 2], "coasting": [0, 1], "outlier_fraction": 0.05, "burst": False}
    | {"impulse_azimuth_deg": 120.5, "bad_channels": [1, 3], "heading_deg": 90.0}
    | {"heading_stale": False, **STATION},
    {"logged_time": 1700000001.5, "offset": 8192, "status": "no_signal", "azimuths_deg": []},
    {"logged_time": 1700000002.5, "offset": 16384, "status": "ok", "azimuths_deg": [-60.5]},
]

each_format = pytest.mark.parametrize("name", ["log_v1.csv", "log_v1.jsonl"])


def written(path, *records):
    writer = LogWriter(path)
    for record in records:
        writer.write(record)
    return path


@each_format
def test_sample_of_version_1_opens(name):
    assert list(read_log(SAMPLES / name)) == RECORDS


RAISED = RECORDS[0] | {
    "elevations_deg": [32.5, 4.25],
    "elevation_sigmas_deg": [0.75, 6.0],
    "elevation_is_signed": False,
    "mirrors_deg": [239.5, 99.75],
    "bursts": [0, 1],
    "misfit": 0.015,
}


def test_sample_of_csv_version_2_opens():
    assert list(read_log(SAMPLES / "log_v2.csv")) == [RAISED, *RECORDS[1:]]


@each_format
def test_new_log_keeps_elevations_mirrors_bursts_and_misfit(name, tmp_path):
    assert list(read_log(written(tmp_path / name, RAISED))) == [RAISED]


def test_csv_of_version_1_keeps_its_columns(tmp_path):
    path = written(Path(shutil.copy(SAMPLES / "log_v1.csv", tmp_path)), RAISED)
    assert list(read_log(path)) == [*RECORDS, RECORDS[0]]


@each_format
def test_sample_of_version_1_is_continued(name, tmp_path):
    path = written(Path(shutil.copy(SAMPLES / name, tmp_path)), *RECORDS)
    assert list(read_log(path)) == 2 * RECORDS


@each_format
@pytest.mark.parametrize("cut", [b"300", b"Hill,"])
def test_torn_line_costs_only_its_own_record(name, cut, tmp_path):
    path = written(tmp_path / name, RECORDS[1], RECORDS[0])
    torn = b"".join(path.read_bytes().partition(cut)[:2])
    path.write_bytes(torn)
    written(path, RECORDS[2])
    assert path.read_bytes().startswith(torn)
    with pytest.warns(LogWarning, match="1 damaged"):
        assert list(read_log(path)) == RECORDS[1:]
    assert name.endswith("jsonl") or len(list(csv.reader(path.read_text().splitlines()))) == 4


@each_format
def test_write_that_fails_part_way_is_taken_back(name, tmp_path):
    path = written(tmp_path / name, *RECORDS)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 20, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            written(path, RECORDS[0])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before


@each_format
@pytest.mark.parametrize(
    "content", [b"a,b\n1,2\n", b'{"format": "robustdoa-log", "version": 12}\n', b"\0\1", b"\n1"]
)
def test_foreign_file_is_left_alone(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match="move it or name another"):
        LogWriter(tmp_path / name)
    assert (tmp_path / name).read_bytes() == content


@each_format
def test_log_that_is_moved_away_starts_again(name, tmp_path):
    writer = LogWriter(tmp_path / name)
    writer.path.rename(tmp_path / "old")
    writer.write(RECORDS[0])
    assert list(read_log(writer.path)) == RECORDS[:1]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", " =1", "a;=1", "'a", '"=1",é'])
def test_text_is_never_a_formula(text, tmp_path):
    path = written(tmp_path / "a.csv", RECORDS[1] | {"station_id": text})
    for delimiter in ",;":
        _, cells = csv.reader(path.read_text().splitlines(), delimiter=delimiter)
        assert not any(re.match(r"\s*[=+\-@]", cell) for cell in cells)
    assert next(read_log(path))["station_id"] == text


def test_json_has_null_for_what_it_cannot_hold(tmp_path):
    record = {"azimuths_deg": [math.nan], "time": math.inf, "gain": 1j, "version": 7}
    line = json.loads(written(tmp_path / "a.jsonl", record).read_text())
    assert line == {"format": "robustdoa-log", "version": 1, "azimuths_deg": [None]} | {
        "time": None,
        "gain": None,
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("delimiter", ";\t,")
def test_log_saved_again_by_a_spreadsheet_reads_the_same(encoding, delimiter, tmp_path):
    header, *rows = csv.reader((SAMPLES / "log_v1.csv").read_text().splitlines())
    table = [[name.upper() for name in header], *([c.replace(".", ",") for c in r] for r in rows)]
    with (tmp_path / "a.csv").open("w", encoding=encoding, newline="") as file:
        title = [["Journée 1"], [""] * len(header)]
        csv.writer(file, delimiter=delimiter).writerows(title + [row[::-1] for row in table])
    assert list(read_log(tmp_path / "a.csv")) == RECORDS


@pytest.mark.parametrize("frequency", ['"433,920,000"', "433.920.000", "433 920 000", "4.3392E+08"])
def test_number_format_of_a_spreadsheet_keeps_the_value(frequency, tmp_path):
    text = (SAMPLES / "log_v1.csv").read_text().replace("433920000", frequency)
    (tmp_path / "a.csv").write_text(text)
    assert list(read_log(tmp_path / "a.csv")) == RECORDS


@pytest.mark.parametrize(
    ("delimiter", "row"),
    [
        (",", '"8,192","1,234.5",123.456,5%,1'),
        (",", '"8,192",1234.5,123.456°,0.05,1'),
        (";", "8.192;1.234,5;123,456;0,05;1"),
        (";", "8.192,000;1 234,500;123,456;0,050;1,000"),
        ("\t", "8'192\t1'234.5\t123.456\t0.05\t1"),
    ],
)
def test_thousands_are_told_from_decimals(delimiter, row, tmp_path):
    names = "offset,time,azimuth_deg,outlier_fraction,robustdoa_log_version"
    (tmp_path / "a.csv").write_text(f"{names.replace(',', delimiter)}\n{row}\n", "utf-8")
    assert list(read_log(tmp_path / "a.csv")) == [
        {"offset": 8192, "time": 1234.5, "azimuths_deg": [123.456], "outlier_fraction": 0.05}
    ]


def test_mark_that_nothing_else_explains_is_not_guessed_at(tmp_path):
    rows = ["time;azimuth_deg;robustdoa_log_version", "1,250;60;1", "1,250;60,5;1"]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with pytest.warns(LogWarning, match="line 2.*'1,250' for time.*decimals or thousands"):
        assert [record["time"] for record in read_log(tmp_path / "a.csv")] == [1.25]


def test_windows_code_page_keeps_a_name_and_is_said_to_be_a_guess(tmp_path):
    record = RECORDS[0] | {"station_id": "Zürich, Höhe №2"}
    path = written(tmp_path / "a.csv", record | {"station_id": "Zürich, Höhe"})
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    written(path, record)  # the block goes on in UTF-8
    with pytest.warns(LogWarning, match="Windows-1252"):
        assert [each["station_id"] for each in read_log(path)] == [
            "Zürich, Höhe",
            "Zürich, Höhe №2",
        ]


def test_rows_that_were_sorted_are_warned_of(tmp_path):
    header, *rows = (SAMPLES / "log_v1.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join([header, *reversed(rows)]))
    with pytest.warns(LogWarning, match="sorted or removed"):
        assert len(list(read_log(tmp_path / "a.csv"))) == 4


@each_format
def test_later_version_is_refused(name, tmp_path):
    text = (SAMPLES / name).read_text().replace(",1\n", ",3\n").replace('n": 1,', 'n": 3,')
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=r"version 3.*update"):
        list(read_log(tmp_path / name))
