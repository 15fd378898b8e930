import json
from datetime import datetime, timezone

import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.cli import main
from gnuradio.robustdoa.formats.calibration_file import read_calibration
from support.receiver import DELAYS, EXACT_DELAYS, phase_error_deg, receive, tone
from support.recordings import geometry, write_sigmf

RING, FREQUENCY_HZ = Array.circular(5, 0.25), 433.92e6
CAPTURE = {"core:frequency": FREQUENCY_HZ} | geometry(RING.positions_m)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, samples):
        path = write_sigmf(tmp_path / "in", samples, {0: CAPTURE})
        status = main([line.split()[0], str(path), *line.split()[1:]])
        return status, *capsys.readouterr()

    return run


def source_at(azimuth_deg, **options):
    return receive(response=RING.steering(azimuth_deg, FREQUENCY_HZ), **options)


def test_splitter_recording_is_saved_with_frequency_gain_and_date(command):
    status, table, errors = command("calibrate -o c.json --gain 30", receive())
    saved = read_calibration("c.json")
    assert (status, errors, saved.frequency_hz, saved.receiver_gain_db) == (0, "", FREQUENCY_HZ, 30)
    age = datetime.now(timezone.utc) - datetime.strptime(saved.date, "%Y-%m-%dT%H:%M:%S%z")
    assert abs(age.total_seconds()) < 600
    assert phase_error_deg(saved) < 0.5
    assert [int(row.split()[3]) for row in table.splitlines()[1:]] == DELAYS


def test_pilot_calibration_gives_right_bearings_elsewhere(command):
    command("calibrate -o c.json --azimuth 20", source_at(20))
    line = "estimate --calibration c.json --snapshots 2048 --format json"
    status, output, errors = command(line, source_at(250, seed=1))
    windows = [json.loads(line) for line in output.splitlines()]
    assert (status, errors) == (0, "")
    assert [window["snapshots"] for window in windows] == [2048, 2048, 2048, 2048 - 43]
    assert np.ravel([window["azimuths_deg"] for window in windows]) == pytest.approx(250, abs=0.3)


def test_estimate_warns_of_another_frequency_and_refuses_another_channel_count(command):
    command("calibrate -o c.json", receive())
    status, _, errors = command("estimate --calibration c.json --frequency 4e8", receive())
    assert (status, errors.count("measured at 433.92 MHz")) == (0, 1)
    status, _, errors = command("estimate --calibration c.json --line 0.3", receive()[:4])
    assert (status, errors.count("for 5 channels, not 4")) == (1, 1)


def test_tone_shows_its_delays_as_assumed(command):
    status, table, errors = command("calibrate", receive(signal=tone(8192)))
    assert (status, table.count("(assumed)"), errors.count("reveal delays")) == (0, 5, 1)


def test_earlier_calibration_yields_only_to_a_good_one_and_when_asked(command):
    command("calibrate -o c.json --gain 1", receive())
    assert "add --overwrite" in command("calibrate -o c.json", receive())[2]
    assert "not coherent" in command("calibrate -o c.json --overwrite", receive(snr_db=-20))[2]
    assert read_calibration("c.json").receiver_gain_db == 1
    command("calibrate -o c.json --overwrite --gain 2", receive())
    assert read_calibration("c.json").receiver_gain_db == 2


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--ring 0.2", "--azimuth"),
        ("--start 9000", "--start must be"),
        ("--start 8100", "not 92"),
        ("--snapshots 10", "--snapshots must be"),
        ("-o nowhere/c.json", "not a writable directory"),
        ("-o in.sigmf-data --overwrite", "is kept"),
    ],
)
def test_wrong_flags_are_explained(command, flags, complaint):
    status, output, errors = command(f"calibrate {flags}", receive())
    assert (status, output) == (1, "")
    assert complaint in errors


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--azimuth 20 --ring 25", "lengths are in metres"),
        ("--azimuth 20 --frequency 433.92", "frequency in Hz"),
        ("--frequency 433.92", "add M if you meant MHz"),
    ],
)
def test_slip_of_units_is_warned_of(command, flags, advice):
    assert advice in command(f"calibrate {flags}", source_at(20))[2]


def test_fractions_of_a_sample_are_corrected_far_from_the_centre(command):
    command("calibrate -o c.json", receive(delays=EXACT_DELAYS))
    samples = source_at(250, delays=EXACT_DELAYS, signal=tone(8192, 1 / 3), seed=1)
    line = "estimate --calibration c.json --snapshots 2048 --format json"
    windows = [json.loads(line) for line in command(line, samples)[1].splitlines()]
    assert np.ravel([window["azimuths_deg"] for window in windows]) == pytest.approx(250, abs=0.3)
    assert [(w["offset"], w["snapshots"]) for w in windows[:2]] == [(12, 2036), (2048, 2048)]


def test_check_fails_and_names_the_channel_that_has_moved(command):
    command("calibrate -o c.json", receive())
    status, output, errors = command("calibrate --check c.json", receive(seed=1))
    assert (status, output.splitlines()[-1], errors) == (0, "the calibration still holds", "")
    turned = receive(seed=1, response=np.exp([0, 0, 0.2j, 0, 0]))
    status, output, errors = command("calibrate --check c.json", turned)
    assert [row.split()[-1] for row in output.splitlines()[1:]] == ["ok", "ok", "moved", "ok", "ok"]
    assert (status, errors.count("channel 2 moved by +11.")) == (1, 1)
    assert command("calibrate --check c.json --tolerance 15", turned)[0] == 0
