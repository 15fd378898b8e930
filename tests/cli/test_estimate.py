import json
import sys

import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.cli import main
from gnuradio.robustdoa.formats.log_reader import read_log
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from support.recordings import encode, geometry, write_sigmf

RING, FREQUENCY_HZ = Array.circular(5, 0.25), 433.92e6
CAPTURE = {"core:frequency": FREQUENCY_HZ} | geometry(RING.positions_m)


def samples_from(*azimuths_deg, array=RING, frequency_hz=FREQUENCY_HZ, count=2000):
    sources = [Source(azimuth, -3 * k) for k, azimuth in enumerate(azimuths_deg)]
    return Simulator(Scene(array, frequency_hz, sources, snr_db=15, impulse_rate=0.05)).take(count)


@pytest.fixture
def path(tmp_path):
    return write_sigmf(tmp_path / "ring", samples_from(70), {0: CAPTURE})


@pytest.fixture
def windows(capsys):
    def run(*words):
        assert main(["estimate", "--format", "json", *map(str, words)]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def near(*azimuths_deg):
    return pytest.approx(azimuths_deg, abs=1)


def test_short_file_is_one_window_whose_sources_are_counted(tmp_path, windows):
    [window] = windows(write_sigmf(tmp_path / "a", samples_from(70, 200), {0: CAPTURE}))
    assert window["azimuths_deg"] == near(70, 200)
    assert (window["status"], window["offset"], window["snapshots"]) == ("ok", 0, 2000)
    assert len(window["spectrum_db"]) == len(window["grid_deg"])
    assert "time" not in window


def test_table_has_a_row_for_each_source_and_dashes_for_none(tmp_path, capsys):
    samples = np.hstack([samples_from(70, 200), np.zeros((5, 2000))])
    path = write_sigmf(tmp_path / "a", samples, {0: CAPTURE})
    assert main(["estimate", str(path), "--snapshots", "2000", "--sources", "2"]) == 0
    output = capsys.readouterr()
    header, *rows = (line.split() for line in output.out.splitlines())
    *found, none = (row[header.index("azimuth_deg")] for row in rows)
    assert [float(azimuth) for azimuth in found] == near(70, 200)
    assert (none, output.err) == ("-", "")


def test_windows_follow_a_retune_and_carry_its_time(tmp_path, windows):
    samples = np.hstack([samples_from(70, count=1600), samples_from(250, frequency_hz=3e8)])
    retune = {"core:frequency": 3e8, "core:datetime": "1970-01-01T00:01:00Z"}
    path = write_sigmf(
        tmp_path / "a", samples, {0: CAPTURE, 1600: retune}, fields={"core:sample_rate": 1e3}
    )
    found = windows(path, "--snapshots", 1000, "--sources", 1)
    assert [(w["offset"], w["frequency_hz"], w.get("time")) for w in found] == [
        (0, FREQUENCY_HZ, None),
        (1000, FREQUENCY_HZ, None),
        (1600, 3e8, 60),
        (2600, 3e8, 61),
    ]
    assert [w["azimuths_deg"][0] for w in found] == near(70, 70, 250, 250)


def test_hop_overlaps_windows(path, windows):
    found = windows(path, "--snapshots", 1000, "--hop", 500)
    assert [window["offset"] for window in found] == [0, 500, 1000]


def test_flags_replace_the_files_geometry_frequency_and_sector(tmp_path, windows):
    samples = samples_from(-30, array=Array.linear(5, 0.1), frequency_hz=1.2e9)
    flags = write_sigmf(tmp_path / "a", samples, {0: CAPTURE}), "--line", 0.1, "--frequency", 1.2e9
    assert windows(*flags)[0]["azimuths_deg"] == near(-30)
    assert windows(*flags, "--sector", 90, 270)[0]["azimuths_deg"] == near(210)


def test_raw_files_and_a_positions_file_give_the_worked_azimuth(tmp_path, windows):
    tone = 0.5 * np.exp(1j * np.arange(500))
    paths = [tmp_path / f"{k}.cs16" for k in range(5)]
    for path, phase_deg in zip(paths, [0, -126.27, -152.66, -42.71, 51.64], strict=True):
        path.write_bytes(encode(tone[None] * np.exp(1j * np.deg2rad(phase_deg)), "ci16_le"))
    table = "x;y\n0,3;0\n0,0927;-0,2853\n-0,2427;-0,1763\n-0,2427;0,1763\n0,0927;0,2853"
    (tmp_path / "ring.csv").write_text(table, encoding="utf-16")
    for shape in (("--positions", tmp_path / "ring.csv"), ("--ring", 0.3)):
        [window] = windows(*paths, *shape, "--frequency", 299_792_458, "--sources", 1)
        assert window["azimuths_deg"] == pytest.approx([300], abs=0.1)


def test_admm_can_be_chosen(tmp_path, windows):
    path = write_sigmf(tmp_path / "a", samples_from(70, count=100), {0: CAPTURE})
    adaptive, admm = (
        windows(path, "--sources", 1, "--method", method)[0] for method in ("adaptive", "admm")
    )
    assert admm["azimuths_deg"] == pytest.approx([70], abs=2)
    assert admm["spectrum_db"] != adaptive["spectrum_db"]


def test_max_sources_limits_the_count(tmp_path, windows):
    path = write_sigmf(tmp_path / "a", samples_from(70, 200), {0: CAPTURE})
    assert len(windows(path, "--max-sources", 1)[0]["azimuths_deg"]) == 1


def test_truncated_file_gives_bearings_and_a_warning(path, capsys):
    data = path.with_suffix(".sigmf-data")
    data.write_bytes(data.read_bytes()[:-3])
    assert main(["estimate", str(path)]) == 0
    output = capsys.readouterr()
    assert " ok" in output.out
    assert "warning: ring.sigmf-data is truncated" in output.err


def test_progress_shows_on_a_terminal_and_leaves_the_output_clean(path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["estimate", str(path), "--format", "json"]) == 0
    output = capsys.readouterr()
    assert "%|" in output.err
    assert json.loads(output.out)["status"] == "ok"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--ring RADIUS_M"),
        (["--ring", "0.25"], "--frequency HZ"),
        (["--ring", "0.25", "--frequency", "-1"], "positive, not -1"),
        (["--ring", "0.25", "--frequency", "4e8", "--sources", "5"], "5"),
        (["--ring", "0.25", "--frequency", "4e8", "--hop", "0"], "hop must be positive"),
        (["--snapshots", "0"], "--snapshots must be from 1"),
        (["--channels", "4"], "5 channels, not 4"),
        (["--positions", "pair.csv"], "2 positions, but a.npy has 5 channels"),
        (["--positions", "absent.csv"], "absent.csv"),
    ],
)
def test_mistakes_get_one_line_and_no_output(tmp_path, capsys, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", samples_from(70))
    (tmp_path / "pair.csv").write_text("0,0\n0,1")
    assert main(["estimate", "a.npy", *flags]) == 1
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert words in output.err


def test_a_baseline_runs_by_name_and_shows_only_what_it_estimates(path, windows, capsys):
    [window] = windows(path, "--method", "gmccc-music", "--sources", 1)
    assert (window["azimuths_deg"], window["sigmas_deg"]) == (near(70), [None])
    assert main(["estimate", str(path), "--method", "clipped-music", "--sources", "1"]) == 0
    assert capsys.readouterr().out.split()[-5:] == ["-", "-", "-", "-", "ok"]
    assert main(["estimate", str(path), "--method", "sbl-tyler"]) == 1
    assert "needs --sources" in capsys.readouterr().err


def test_frequencies_and_lengths_take_units(path, windows, capsys):
    assert windows(path, "--ring", "25cm", "--frequency", "433.92MHz") == windows(path)
    with pytest.raises(SystemExit):
        main(["estimate", str(path), "--ring", "25MHz"])
    assert "--ring: '25MHz' is not a length" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("rate", "date", "times"),
    [
        (None, None, ["-", "-"]),
        (500, None, ["0.000", "2.000"]),
        (800, "2026-03-01T12:00:59Z", ["2026-03-01T12:00:59.000Z", "2026-03-01T12:01:00.250Z"]),
    ],
)
def test_table_gives_the_date_or_else_seconds_from_the_start(tmp_path, capsys, rate, date, times):
    capture = CAPTURE | ({"core:datetime": date} if date else {})
    fields = {"core:sample_rate": rate} if rate else {}
    path = write_sigmf(tmp_path / "a", samples_from(70), {0: capture}, fields=fields)
    assert main(["estimate", str(path), "--snapshots", "1000", "--sources", "1"]) == 0
    assert [row.split()[0] for row in capsys.readouterr().out.splitlines()] == ["time", *times]


def test_csv_is_a_bearing_log(path, tmp_path, capsys):
    flags = ["--snapshots", "1000", "--sample-rate", "2k", "--format", "csv"]
    assert main(["estimate", str(path), *flags]) == 0
    (tmp_path / "a.csv").write_text(capsys.readouterr().out)
    records = list(read_log(tmp_path / "a.csv"))
    assert [record["time"] for record in records] == [0, 0.5]
    assert [record["azimuths_deg"] for record in records] == [near(70)] * 2


def test_elevation_is_given_on_request(tmp_path, windows, capsys):
    scene = Scene(RING, FREQUENCY_HZ, [Source(70, elevation_deg=40)], snr_db=20)
    path = write_sigmf(tmp_path / "a", Simulator(scene).take(2000), {0: CAPTURE})
    [window] = windows(path, "--elevation")
    assert (window["elevations_deg"], window["elevation_is_signed"]) == (near(40), False)
    assert "elevations_deg" not in windows(path)[0]
    assert main(["estimate", str(path), "--elevation"]) == 0
    header, row = (line.split() for line in capsys.readouterr().out.splitlines())
    assert [float(row[header.index("elevation_deg")])] == near(40)


def test_lines_table_gives_the_mirror_image_and_refuses_elevation(tmp_path, capsys):
    np.save(tmp_path / "a.npy", samples_from(30, array=Array.linear(4, 0.3)))
    words = ["estimate", str(tmp_path / "a.npy"), "--line", "0.3", "--frequency", "433.92M"]
    assert main(words) == 0
    assert [float(capsys.readouterr().out.split("mirror at ")[1])] == near(150)
    assert main([*words, "--elevation"]) != 0
    assert "line" in capsys.readouterr().err


@pytest.mark.parametrize("snapshots", [100, 2000])
@pytest.mark.parametrize(("scale", "warnings"), [(1, 0), (2, 1)])
def test_diameter_typed_as_the_radius_is_named_once(path, capsys, snapshots, scale, warnings):
    radius_m = scale * RING.positions_m[0, 0]
    assert main(["estimate", str(path), f"--ring={radius_m}", f"--snapshots={snapshots}"]) == 0
    assert capsys.readouterr().err.count("a diameter typed as the radius") == warnings
