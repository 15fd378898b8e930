import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio.robustdoa.calibration import Calibration
from gnuradio.robustdoa.formats.calibration_file import read_calibration, write_calibration

VERSION_1 = Path(__file__).parent / "samples" / "calibration-v1.json"
VERSION_2 = VERSION_1.with_name("calibration-v2.json")
PLAIN = Calibration([0, 1], [0, 2])


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", channels=None):
        (tmp_path / "saved").write_bytes(text.encode(encoding))
        return read_calibration(tmp_path / "saved", channels)

    return read_text


def test_version_1_opens():
    assert read_calibration(VERSION_1) == Calibration(
        [0, -1.5, 2.25],
        [0, 30, -170.5],
        [0, 3, -2],
        delays_measured=True,
        coherences=[0.99, 0.98, 0.97],
        frequency_hz=433.92e6,
        receiver_gain_db=30,
        sample_rate_hz=2.4e6,
        date="2026-12-20T01:30:00Z",
    )


def test_version_2_adds_the_fractions():
    assert read_calibration(VERSION_2) == replace(
        read_calibration(VERSION_1), fractions_samples=[0, 0.25, -0.4]
    )


@pytest.mark.parametrize("sample", [VERSION_1, VERSION_2], ids=["1", "2"])
def test_what_is_written_is_the_lowest_version_that_holds_it(tmp_path, sample):
    write_calibration(tmp_path / "a", PLAIN)
    assert read_calibration(tmp_path / "a") == PLAIN
    write_calibration(tmp_path / "a", read_calibration(sample))
    assert json.loads((tmp_path / "a").read_text()) == json.loads(sample.read_text())


def test_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError("no space left")

    write_calibration(tmp_path / "a", PLAIN)
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        write_calibration(tmp_path / "a", read_calibration(VERSION_1))
    assert [read_calibration(path) for path in tmp_path.iterdir()] == [PLAIN]


@pytest.mark.parametrize(
    "text", ["notes", "0.5\n", '{"format": "robustdoa-calibration", "version": 3}']
)
def test_other_files_are_never_replaced(tmp_path, text):
    (tmp_path / "a").write_text(text)
    with pytest.raises(ValueError, match="choose another name"):
        write_calibration(tmp_path / "a", PLAIN)
    assert (tmp_path / "a").read_text() == text


def test_another_channel_count_is_refused():
    with pytest.raises(ValueError, match=r"v1\.json is for 3 channels, not 5"):
        read_calibration(VERSION_1, 5)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"version": 1', '"version": 3', "version 3.*upgrade"),
        ('"version": 1,', "", '"version": 1'),
        ("robustdoa-", "", "not a calibration"),
        ('"phase_deg": 30.0,', "", 'channel 1 has no "phase_deg"'),
        ("-1.5", "NaN", r"gains_db\[1\] must be a finite"),
        ("-1.5", "1" + "0" * 400, "too large"),
        ("-170.5", '"-170.5"', r"phases_deg\[2\] must be a number"),
        (": 3,", ": 3.5,", "whole number"),
        (": 3,", ": 3e8,", "delays_samples must be from"),
        ("]", "", "not valid JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_damaged_file_is_explained(read, old, new, complaint):
    with pytest.raises(ValueError, match=complaint):
        read(VERSION_1.read_text().replace(old, new))


def test_other_frequency_or_rate_is_a_mismatch():
    calibration = read_calibration(VERSION_1)
    assert calibration.mismatches(433.92e6 + 3, 2.4e6) == []
    frequency, rate = calibration.mismatches(434e6, 1e6)
    assert "433.92 MHz, but is used at 434 MHz" in frequency
    assert "delays" in rate


@pytest.mark.parametrize(
    "text",
    [
        "-0.5236\n0\n1.0472\n",
        "-0,5236\r\n0\r\n\r\n1,0472",
        "Phases, run 2\n-0,5236;\n0;\n1,0472;\n",
        "# by hand\n -5.236e-1 \n0.0\n-5.236\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_gr_doa_phase_file_holds_corrections(read, text, encoding):
    leading_by = np.exp(1j * np.deg2rad([[0], [30], [0], [-60]]))
    assert read(text, encoding, 4).apply(leading_by) == pytest.approx(np.ones((4, 1)), abs=1e-4)


@pytest.mark.parametrize(
    "text", ["0.5 1\n1 1.5236\n", "gain;phase\n0,5;1\n1;1,5236\n", "1,0\n2,0.5236\n"]
)
def test_gr_doa_antenna_file_holds_errors(read, text):
    doubled_and_leading = [[1], [2 * np.exp(1j * np.deg2rad(30))]]
    assert read(text).apply(doubled_and_leading) == pytest.approx(np.ones((2, 1)), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "neither"),
        ("nan\n0.1\n", "line 1"),
        ("0.1\noops\n0.2\n", "line 2"),
        ("1 0.1\n0.2\n", "line 2"),
        ("1 2 3\n1 2 3\n", "line 1"),
        ("0.1\n45\n", "line 2.*radians"),
        ("1 0\n0 1\n", "line 2.*gain of 0"),
        ("phase gain\n1 1\n2 1\n", "headed"),
        ("about 1,0.5\n1,0.2\n1,0.3\n", "line 1"),
        ("(0.5236)\n0.1\n", "line 1"),
        ("about -0.5\n0.1\n", "line 1"),
        ("gain\n0.5\n0.6\n", "headed"),
        ("phase_deg\n1\n2\n", "headed"),
    ],
)
def test_doubtful_gr_doa_file_is_refused(read, text, complaint):
    with pytest.raises(ValueError, match=complaint):
        read(text)
