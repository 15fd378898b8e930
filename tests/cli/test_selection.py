"""--signal and --bandwidth."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import robustdoa
from gnuradio.robustdoa.calibration import Calibration
from gnuradio.robustdoa.cli import _selection, main
from gnuradio.robustdoa.formats.calibration_file import read_calibration, write_calibration
from gnuradio.robustdoa.formats.readers import open_recording
from support.flowgraph import streams_from
from support.receiver import (
    DELAYS,
    EXACT_DELAYS,
    FRACTIONS,
    GAINS_DB,
    PHASES_DEG,
    gaussian,
    late,
    phase_error_deg,
)
from support.recordings import geometry, write_sigmf

RING, TUNER_HZ, RATE_HZ = robustdoa.Array.circular(5, 0.25), 433.92e6, 1e6
CAPTURE = {"core:frequency": TUNER_HZ} | geometry(RING.positions_m)
RATE = {"core:sample_rate": RATE_HZ}
ERRORS = 10 ** (np.c_[GAINS_DB] / 20) * np.exp(1j * np.deg2rad(np.c_[PHASES_DEG]))


def band(count=60_000, tuner_hz=TUNER_HZ, impulses=True):
    """60 degrees at 434.02 MHz, beside 200 degrees 30 dB stronger, and impulses from 300."""
    rng = np.random.default_rng(0)
    samples = 0.3 * gaussian(rng, 5, count)
    for azimuth_deg, frequency_hz, amplitude in ((60, 434.02e6, 1), (200, 433.72e6, 30)):
        phases = 2 * np.pi * (frequency_hz - tuner_hz) / RATE_HZ * np.arange(count)
        phases += 2 * np.sin(2 * np.pi * 1e3 / RATE_HZ * np.arange(count))
        samples += amplitude * RING.steering(azimuth_deg, frequency_hz) * np.exp(1j * phases)
    hits = impulses * (rng.random(count) < 0.01) * gaussian(rng, count)
    return (samples + 300 * RING.steering(300, tuner_hz) * hits).astype(np.complex64)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, samples=None, captures=None, fields=RATE):
        samples = band() if samples is None else samples
        write_sigmf(tmp_path / "in", samples, captures or {0: CAPTURE}, fields=fields)
        status = main([line.split()[0], "in", *line.split()[1:]])
        return status, *capsys.readouterr()

    return run


def windows_of(outcome):
    return [json.loads(line) for line in outcome[1].splitlines()]


def test_weak_signal_is_picked_out_from_a_neighbour_and_impulses(command):
    [whole, *_] = windows_of(command("estimate --sources 1 --format json"))
    assert whole["azimuths_deg"] == pytest.approx([200], abs=1)
    [window] = windows_of(command("estimate --signal 434.02MHz --bandwidth 12.5k --format json"))
    assert window["azimuths_deg"] == pytest.approx([60], abs=1)
    assert window["frequency_hz"] == 434.02e6


@pytest.mark.parametrize("bandwidth_hz", [25e3, 300e3, 700e3])
def test_samples_are_those_of_the_live_path_however_they_are_read(
    tmp_path, monkeypatch, bandwidth_hz
):
    samples = band(30_001, impulses=False)
    selector = robustdoa.channel_selector(
        5, RATE_HZ, 100e3, bandwidth_hz, center_frequency_hz=TUNER_HZ
    )
    live, _ = streams_from(selector, samples)
    monkeypatch.setattr(_selection, "_LEAST_RUN", 9000)
    whole = open_recording(write_sigmf(tmp_path / "a", samples, {0: CAPTURE}, fields=RATE))
    with _selection.SelectedRecording(whole, 434.02e6, bandwidth_hz) as selected:
        pieces = [selected.read(start, 100) for start in range(0, selected.snapshots, 100)]
    assert 0 <= live.shape[1] - selected.snapshots <= 2
    assert np.hstack(pieces) == pytest.approx(live[:, : selected.snapshots], abs=0.02)


def test_signal_is_followed_through_retunes_and_keeps_its_time(command):
    samples = np.hstack([band(20_000), band(20_000), band(20_000, 434e6)])
    captures = {
        0: CAPTURE | {"core:datetime": "2026-01-01T00:00:00Z"},
        20_000: {"core:frequency": 900e6},
        40_000: {"core:frequency": 434e6, "core:datetime": "2026-01-01T00:00:09Z"},
    }
    outcome = command("estimate --signal 434.02M --format json", samples, captures)
    assert "while tuned away" in outcome[2]
    windows = windows_of(outcome)
    assert np.ravel([w["azimuths_deg"] for w in windows]) == pytest.approx([60, 60], abs=1)
    assert [w["time"] - 1767225600 for w in windows] == pytest.approx([0, 9], abs=1e-3)


def test_calibration_of_the_whole_band_is_carried_over_to_the_signal(command):
    samples = ERRORS * list(map(late, band(), EXACT_DELAYS))
    settings = {"frequency_hz": TUNER_HZ, "sample_rate_hz": RATE_HZ}
    saved = Calibration(GAINS_DB, PHASES_DEG, DELAYS, fractions_samples=FRACTIONS, **settings)
    write_calibration("c.json", saved)
    outcome = command("estimate --signal 434.02M --calibration c.json --format json", samples)
    assert windows_of(outcome)[0]["azimuths_deg"][0] == pytest.approx(60, abs=1)
    assert outcome[2] == ""


def test_pilot_beside_a_stronger_signal_calibrates_its_own_channel(command):
    assert command("calibrate --signal 434.02M --azimuth 60 -o c.json", ERRORS * band())[0] == 0
    assert phase_error_deg(read_calibration("c.json")) < 1
    line = "estimate --signal 434.02M --calibration c.json --format json"
    outcome = command(line, ERRORS * band())
    assert windows_of(outcome)[0]["azimuths_deg"] == pytest.approx([60], abs=0.5)
    assert outcome[2] == ""


def test_capture_marked_as_calibration_serves_to_calibrate_and_gives_no_bearing(command):
    splitter = np.repeat(band(30_000, impulses=False)[:1], 5, axis=0)
    samples = np.hstack([ERRORS * splitter, band(30_000)])
    captures = {0: CAPTURE | {"spatial:calibration": {"caltype": "tone"}}, 30_000: CAPTURE}
    outcome = command("estimate --signal 434.02M --format json", samples, captures)
    assert [w["azimuths_deg"] for w in windows_of(outcome)] == [pytest.approx([60], abs=1)]
    assert "30000 snapshots marked spatial:calibration" in outcome[2]
    assert command("calibrate --signal 434.02M -o c.json", samples, captures)[0] == 0
    assert phase_error_deg(read_calibration("c.json")) < 1


def test_plot_takes_the_signal_and_a_rate_that_the_file_lacks(command):
    assert command("plot --signal 434.02M --sample-rate 1M -o a.png", fields={})[0] == 0
    assert Path("a.png").exists()


@pytest.mark.parametrize(
    ("flags", "fields", "words"),
    [
        ("--signal 434.02M", {}, "add --sample-rate HZ"),
        ("--signal 100k", RATE, "holds 433.4325 to 434.4075 MHz"),
        ("--signal 434.02M --bandwidth 12.5", RATE, "add k or M"),
        ("--bandwidth 2M", RATE, "--bandwidth must be from 20 to"),
        ("--bandwidth 0", RATE, "--bandwidth must be positive"),
        ("--bandwidth 1k", RATE, "widen --bandwidth"),
    ],
)
def test_signal_that_cannot_be_picked_out_is_explained(command, flags, fields, words):
    status, output, errors = command(f"estimate {flags}", band(2000), fields=fields)
    assert (status, output) == (1, "")
    assert words in errors
