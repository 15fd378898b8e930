import json
import re
from dataclasses import replace

import numpy as np
import pytest
import sigmf
from gnuradio import robustdoa
from gnuradio.robustdoa.cli import main
from gnuradio.robustdoa.drive import Gps
from support.antennas import (
    FREQUENCY_HZ,
    RING,
    ROOF,
    ROUND_DEG,
    circles,
    play,
    rms_error_deg,
    windows,
)
from support.flowgraph import run_to_end
from support.recordings import geometry, write_sigmf

CAPTURE = {"core:frequency": FREQUENCY_HZ} | geometry(RING.positions_m)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(" ".join(map(str, words)).split()), *capsys.readouterr())


def record(stem, heard, capture=None):
    fields = {"core:sample_rate": 2560}
    return write_sigmf(stem, np.hstack(heard), {0: CAPTURE | (capture or {})}, fields=fields)


def record_drive(stem, drive):
    run_to_end(play(drive, robustdoa.sigmf_sink(stem, RING)), 200)


def saved_error_deg(name="r.json"):
    return rms_error_deg(RING.with_response(robustdoa.read_response(name)))


def test_three_circles_go_through_learn_and_estimate(command, tmp_path):
    drive = circles(1080, seed=4)
    record_drive(tmp_path / "drive", drive)
    sigmf.fromfile(tmp_path / "drive.sigmf-meta").validate()
    place = "--transmitter={},{}".format(*drive.place_of(0))
    status, report, _ = command("learn drive -o r.json --plot r.png", place)
    assert status == 0
    assert "Not covered: nothing" in report
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")

    truth = np.arange(1, 360, 7)
    record(tmp_path / "later", windows(truth, seed=5))
    errors = []
    for flags in ("", "--response r.json"):
        lines = command("estimate later --snapshots 1024 --format json", flags)[1].splitlines()
        found = np.array([json.loads(line)["azimuths_deg"][0] for line in lines])
        errors.append(np.sqrt(np.mean(((found - truth + 180) % 360 - 180) ** 2)))
    assert errors[0] > 2
    assert errors[1] < 1.5


def test_an_unknown_transmitter_is_found_despite_a_lagging_course(command, tmp_path):
    record_drive(tmp_path / "drive", circles(360, -360, gps=Gps(lag_s=0.4), seed=2))
    report = command("learn drive -o r.json")[1]
    bearing, sigma = map(float, re.search(r"bearing of (\S+) \+- (\S+)", report).groups())
    assert abs(bearing - 70) < 3 * sigma < 4
    assert "one way" not in report
    assert saved_error_deg() < rms_error_deg(RING) / 2


def test_one_recording_for_each_azimuth(command, tmp_path):
    half = ROUND_DEG[:18]
    files = [record(tmp_path / f"a{a}", [w]) for a, w in zip(half, windows(half), strict=True)]
    status, report, _ = command("learn -o r.json", *files, "--azimuths", *half)
    assert (status, "Not covered: 173 to 3 deg" in report) == (0, True)
    assert "add --overwrite" in command("learn -o r.json", *files, "--azimuths", *half)[2]
    assert "18 files and 4 azimuths" in command("learn", *files, "--azimuths 1 2 3 4")[2]
    assert "add --azimuths or --table" in command("learn", *files)[2]


def test_swapped_cables_are_named_from_the_recordings_own_bearings(command, tmp_path):
    files = [
        record(
            tmp_path / f"a{a}", [w[[0, 1, 4, 3, 2]]], {"spatial:emitter_bearing": {"azimuth": a}}
        )
        for a, w in zip([20, 130], windows([20, 130]), strict=True)
    ]
    status, report, _ = command("learn", *files)
    assert (status, "channels 2 and 4 are swapped" in report) == (1, True)


@pytest.mark.parametrize("moves", [False, True])
def test_a_table_of_times_is_found_to_hold_or_to_move(command, tmp_path, moves):
    steps = np.arange(0, 24, 0.25) + 0.125
    record(tmp_path / "turn", windows(15 * (steps if moves else steps // 1), snapshots=256))
    rows = "".join(f"{4 * row},{15 * row % 360}\n" for row in range(25))
    (tmp_path / "t.csv").write_text(f"time,azimuth\n{rows}")
    report = command("learn turn --table t.csv --sample-rate 256 --snapshots 256 -o r.json")[1]
    assert ("move evenly" if moves else "hold until") in report
    assert saved_error_deg() < 0.5


def test_a_response_that_makes_things_worse_is_not_saved(command, tmp_path):
    ideal = replace(ROOF, coupling=False, scatterers_m=(), gain_error_db=0, phase_error_deg=0)
    stated = ROUND_DEG[::3]
    heard = windows(stated, replace(ideal, snr_db=0))
    files = [record(tmp_path / f"a{n}", [samples]) for n, samples in enumerate(heard)]
    status, _, errors = command("learn -o r.json", *files, "--azimuths", *stated)
    assert (status, "not saved" in errors, (tmp_path / "r.json").exists()) == (1, True, False)


def test_a_solver_s_table_is_imported_and_another_array_refused(command, tmp_path):
    azimuths = np.arange(0, 360, 5)
    gains = ROOF.response(azimuths, FREQUENCY_HZ).T * np.exp(1j * azimuths)[:, None]
    np.savez("t.npz", azimuths_deg=azimuths, frequencies_hz=[FREQUENCY_HZ], response=[gains])
    assert "add --ring" in command("learn t.npz")[2]
    assert command("learn t.npz --ring 22cm -o r.json")[0] == 0
    array = RING.with_response(robustdoa.read_response("r.json"))
    assert rms_error_deg(array, replace(ROOF, gain_error_db=0, phase_error_deg=0)) < 0.1
    record(tmp_path / "later", windows([5]))
    assert "another array" in command("estimate later --response r.json --ring 0.3")[2]


def test_the_demo_s_error_falls(command):
    errors = list(map(float, re.findall(r"%\s+(\S+) deg", command("demo --learn")[1])))
    assert errors[0] > errors[2] > errors[-1]
    assert errors[-1] < errors[0] / 2
