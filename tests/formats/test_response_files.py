import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import robustdoa
from gnuradio.robustdoa.formats.azimuth_table import read_schedule
from gnuradio.robustdoa.formats.gain_table import read_gain_table
from support.recordings import edit_json

SAMPLE = Path(__file__).parent / "samples/response-v1.json"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file.csv").write_text(text, encoding)
        return tmp_path / "file.csv"

    return save


def test_version_1_opens_and_is_written_back_the_same(tmp_path):
    response = robustdoa.read_response(SAMPLE)
    assert (response.date, response.frequencies_hz.tolist()) == ("2026-01-02T03:04:05Z", [1e8])
    pair = robustdoa.Array.linear(2, 1).with_response(response)
    assert pair.steering(0, 1e8)[:, 0] == pytest.approx([1, 0.5j])
    robustdoa.write_response(tmp_path / "copy", response)
    assert json.loads((tmp_path / "copy").read_text()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "other"}, "not a response"),
        ({"errors": [[0]]}, "errors has shape"),
        ({"gains": [[1, 2], [3]]}, "rows of one length"),
        ({"frequencies_hz": [float("nan")]}, "finite"),
        ({"frequencies_hz": [-1]}, "one frequency or more"),
        ({"errors": [[-1] * 36]}, "negative"),
    ],
)
def test_a_damaged_response_is_refused_and_not_replaced(saved, change, words):
    path = saved(SAMPLE.read_text())
    edit_json(path, lambda document: document.update(change))
    with pytest.raises(ValueError, match=words):
        robustdoa.read_response(path)
    with pytest.raises(ValueError, match="is kept"):
        robustdoa.write_response(path, robustdoa.read_response(SAMPLE))


@pytest.mark.parametrize(
    "text",
    [
        "azimuth,frequency,re0,im0,re1,im1\n0,1e8,1,0,0,0.1\n7.5,1e8,1,0,-1,0",
        "Range 2\nAz (deg);Freq (MHz);Ch1 Gain (dB);Ch1 Phase;Ch2 Gain (dB);Ch2 Phase\n"
        "0;100;0;0;-20;90\n7,5;100;0;0;0;180",
        "azimuth,f,channel,mag,phase,elevation\n0,100M,1,0.1,90,0\n0,100M,0,1,0,0\n0,100M,0,5,0,30\n"
        "7.5,100M,0,1,0,0\n7.5,100M,1,1,180,0",
    ],
)
def test_layouts_of_gains_read_alike(saved, text):
    table = read_gain_table(saved(text, "utf-16"))
    assert (table.azimuths_deg.tolist(), table.frequencies_hz.tolist()) == ([0, 7.5], [1e8] * 2)
    assert table.gains == pytest.approx(np.array([[1, 0.1j], [1, -1]]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1e8,1,0,1,0", "name the columns"),
        ("azimuth,re0,im0,re1,im1\n0,1,0,1,0", "--frequency"),
        ("azimuth,frequency,re0,im0,re1,im1\n0,433.92,1,0,1,0", "no radio frequency"),
        ("azimuth,frequency,re0,im0,re1\n0,1e8,1,0,1", "half of a complex gain"),
        ("azimuth,frequency,re0,im0,re2,im2\n0,1e8,1,0,1,0", "no gain of channel 1"),
        ("azimuth,frequency,gain0,phase0\n0,1e8,-3,0", "if it is in dB"),
        ("azimuth,frequency,re0,im0\n0,1e8,1,0\n0,1e8,2,0", "line 3 repeats"),
    ],
)
def test_doubtful_gains_are_refused(saved, text, words):
    with pytest.raises(ValueError, match=words):
        read_gain_table(saved(text))


def test_npz_gives_its_level_elevation_and_a_cut_one_is_refused(tmp_path):
    path, response = tmp_path / "t.npz", np.arange(48).reshape(2, 3, 4, 2) + 1j
    axes = {"frequencies_hz": [1e8, 2e8], "elevations_deg": [-9, 0, 9], "azimuths_deg": range(4)}
    np.savez(path, response=response, **axes)
    table = read_gain_table(path)
    assert (table.azimuths_deg[6], table.frequencies_hz[6]) == (2, 2e8)
    assert np.array_equal(table.gains[6], response[1, 1, 2])
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="not a whole file"):
        read_gain_table(path)


@pytest.mark.parametrize(
    "text",
    [
        "time,azimuth\n90.5,20\n0,10",
        "Time;Bearing (°)\n0:00;10\n1:30,5;20",
        "time,azimuth\n1700000000,10\n1700000090.5,20",
        "time,azimuth\n2023-11-14T22:13:20Z,10\n2023-11-15 00:14:50.5+02:00,20",
    ],
)
def test_times_read_alike(saved, text):
    times_s, azimuths_deg, ends_s = read_schedule(saved(text), 1.7e9)
    assert ((times_s - 1.7e9).tolist(), azimuths_deg.tolist(), ends_s) == (
        [0, 90.5],
        [10, 20],
        None,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,10\n5,20", "names the columns"),
        ("start,end,azimuth\n0,6,10\n5,9,20", "overlap"),
        ("start,end,azimuth\n0,4,10\n9,5,20", "line 3 ends before"),
        ("time,azimuth\n2023-11-14 22:13:20,10\n2023-11-14 22:13:30,20", "time zone"),
    ],
)
def test_doubtful_times_are_refused(saved, text, words):
    with pytest.raises(ValueError, match=words):
        read_schedule(saved(text), 0)
