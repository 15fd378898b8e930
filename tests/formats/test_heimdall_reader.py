import numpy as np
import pytest
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.formats.recording import RecordingWarning
from support.heimdall_bytes import ramp, v1_frame


def saved(tmp_path, *frames, name="frames.bin"):
    (tmp_path / name).write_bytes(b"".join(frames))
    return tmp_path / name


def test_frames_of_any_size_read_as_one_stream(tmp_path):
    path = saved(tmp_path, v1_frame(ramp(0, 2400), 7), v1_frame(ramp(2400, 50), 8))
    with open_recording(path) as recording:
        assert np.array_equal(recording.read(2390, 100), ramp(2390, 60))
        assert recording.sample_rate_hz == 2.4e6
        (segment,) = recording.segments
    assert segment.frequency_hz == 433.92e6
    assert segment.time_s == pytest.approx(1_700_000_000 - 0.001, abs=1e-6)


def test_a_file_for_each_frame_is_read_in_turn(tmp_path):
    paths = [saved(tmp_path, v1_frame(ramp(9 * k, 9), k), name=f"{k}.iqf") for k in range(3)]
    with open_recording(paths) as recording:
        assert np.array_equal(recording.read(0, 99), ramp(0, 27))


def test_calibration_lost_frames_and_retunes_start_segments(tmp_path):
    path = saved(
        tmp_path,
        v1_frame(ramp(0, 10), 0),
        v1_frame(ramp(99, 30), 1, frame_type=3, noise=1),
        v1_frame(ramp(10, 10), 2),
        v1_frame(ramp(20, 10), 5),
        v1_frame(ramp(30, 10), 6, frequency_hz=868_000_000),
    )
    with pytest.warns(RecordingWarning, match="1 frames were left out"):
        recording = open_recording(path)
    assert np.array_equal(recording.read(0, 99), ramp(0, 40))
    starts = [(segment.start, segment.follows_gap) for segment in recording.segments]
    assert starts == [(0, False), (10, True), (20, True), (30, False)]


def test_gaps_are_counted_where_the_frames_tell(tmp_path):
    path = saved(
        tmp_path,
        v1_frame(ramp(0, 10), 0, iq_sync=0),
        v1_frame(ramp(0, 10), 1),
        v1_frame(ramp(0, 10), 5),
        v1_frame(ramp(0, 7), 6, iq_sync=0),
        v1_frame(ramp(0, 10), 7),
        v1_frame(ramp(0, 0), 8, frame_type=1),
        v1_frame(ramp(0, 10), 9),
    )
    with pytest.warns(RecordingWarning, match="left out"):
        segments = open_recording(path).segments
    gaps = [(segment.follows_gap, segment.lost) for segment in segments]
    assert gaps == [(False, 0), (True, 30), (True, 7), (True, 0)]


@pytest.mark.parametrize(("cut", "whole"), [(3, 19), (80, 10), (300, 10), (1000, 10)])
def test_truncated_file_yields_what_is_whole(tmp_path, cut, whole):
    path = saved(tmp_path, v1_frame(ramp(0, 10), 0), v1_frame(ramp(10, 10), 1)[:-cut])
    with pytest.warns(RecordingWarning, match="truncated"):
        recording = open_recording(path)
    assert np.array_equal(recording.read(0, 99), ramp(0, whole))


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (v1_frame(ramp(0, 4), iq_sync=0), "phases are not calibrated"),
        (v1_frame(ramp(0, 4), count=2**31), "impossible length"),
        (v1_frame(ramp(0, 4)) + v1_frame(ramp(0, 4, channels=4), 1), "changes from 5 channels"),
        (b"text", "no Heimdall v1 recording"),
        (b"", "no frame is whole"),
    ],
    ids=["uncalibrated", "absurd", "channels", "text", "empty"],
)
def test_unusable_file_is_refused_with_its_cause(tmp_path, contents, cause):
    with pytest.raises(ValueError, match=cause):
        open_recording(saved(tmp_path, contents, name="frames.iqf"))
