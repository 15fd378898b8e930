from pathlib import Path

import numpy as np
import pytest
from gnuradio.robustdoa.cli import main
from matplotlib import pyplot
from matplotlib.figure import Figure
from support.kraken import FREQUENCY_HZ, RING_LEFT_60_DEG, wave

SAMPLES = Path(__file__).parents[1] / "formats" / "samples"
RING = ["--ring", "0.3", "--frequency", str(FREQUENCY_HZ)]


@pytest.fixture
def plot(tmp_path, monkeypatch):
    """Runs the command, and gives the main axes of the figure that it saved."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda self, *a, **k: (figures.append(self), save(self, *a, **k))
    )

    def run(*words):
        assert main(["plot", *map(str, words), "-o", str(tmp_path / "out.png")]) == 0
        assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
        return figures[-1].axes[0]

    return run


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "ring.npy", wave(RING_LEFT_60_DEG, 1024))
    return str(tmp_path / "ring.npy")


def strongest(axes):
    return next(line for line in axes.lines if line.get_label() == "Strongest").get_xydata()


def test_log_is_drawn_against_its_time(plot):
    assert strongest(plot(SAMPLES / "log_v1.csv")).tolist() == [[0, -59.5], [2, -60.5]]


@pytest.mark.parametrize(("zeros", "unit"), [("000", "milli"), ("000000000", "nano")])
def test_time_in_a_smaller_unit_is_converted_and_said_to_be(plot, tmp_path, capsys, zeros, unit):
    rows = [f"{1_800_000_000 + second}{zeros},{10 + second},1\n" for second in (0, 2)]
    (tmp_path / "a.csv").write_text("time,azimuth_deg,robustdoa_log_version\n" + "".join(rows))
    assert strongest(plot(tmp_path / "a.csv")).tolist() == [[0, 10], [2, 12]]
    assert capsys.readouterr().err.count(f"read it as {unit}seconds") == 1


def test_true_bearings_need_a_heading(plot):
    axes = plot(SAMPLES / "log_v1.jsonl", "--true-bearings", "--against", "window")
    assert strongest(axes).tolist() == [[0, 30.5]]


def test_output_of_estimate_is_drawn_over_its_spectra(plot, recording, tmp_path, capsys):
    main(["estimate", recording, *RING, "--snapshots", "256", "--format", "json"])
    (tmp_path / "a$_$.out").write_text(capsys.readouterr().out)
    axes = plot(tmp_path / "a$_$.out")
    assert strongest(axes) == pytest.approx(np.c_[0:1024:256, [300] * 4], abs=0.5)
    assert set(axes.images[0].get_array().argmax(axis=0)) == {300}


def test_recording_of_one_window_is_drawn_as_a_spectrum(plot, recording):
    degrees, levels_db = plot(recording, *RING).lines[0].get_data()
    assert degrees[levels_db.argmax()] == 300


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["notes.csv", "-o", "new.png"], "no bearing log"),
        (["log.jsonl", "-o", "old.png"], "--overwrite"),
        (["log.jsonl", "-o", "log.jsonl", "--overwrite"], "must end in .png"),
        (["log.jsonl", "-o", "new.png", "--true-bearings"], "no heading"),
        (["log.jsonl", "-o", "new.png", "--against", "time"], "no time"),
        (["log.jsonl"], "no screen"),
    ],
)
def test_mistake_is_named_and_changes_no_file(words, cause, tmp_path, monkeypatch, capsys):
    files = {"notes.csv": "a,b\n", "log.jsonl": '{"azimuths_deg": [1]}\n', "old.png": "mine"}
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    for name, text in files.items():
        Path(name).write_text(text)
    assert main(["plot", *words]) == 1
    assert cause in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_elevations_get_a_strip_of_their_own(plot):
    figure = plot(SAMPLES / "log_v2.csv").figure
    [strip] = [axes for axes in figure.axes if axes.get_ylabel() == "Elevation (°)"]
    assert strip.lines[-1].get_ydata()[0] == 32.5
