import numpy as np
import pytest
from gnuradio import robustdoa
from support.flowgraph import gap_tag, messages_from, tag, time_tag

RING, FREQUENCY_HZ = robustdoa.Array.circular(5, 0.2), 433.92e6


def wave(azimuth_deg, count, frequency_hz=FREQUENCY_HZ):
    return RING.steering(azimuth_deg, frequency_hz) * np.exp(0.3j * np.arange(count))


def test_each_whole_window_gives_a_bearing_even_if_longer_than_a_buffer():
    samples = np.hstack([wave(60, 20000), wave(200, 25000)])
    found = messages_from(robustdoa.music_estimator(RING, FREQUENCY_HZ, 20000), samples)
    assert [message["offset"] for message in found] == [0, 20000]
    assert [message["azimuths_deg"][0] for message in found] == pytest.approx([60, 200], abs=0.05)


def test_a_rings_azimuths_are_never_negative():
    block = robustdoa.music_estimator(RING, FREQUENCY_HZ, 64, sector_deg=(-30, 30))
    (message,) = messages_from(block, wave(-10, 64))
    assert message["azimuths_deg"] == pytest.approx([350], abs=0.05)


def test_no_window_straddles_a_retune_or_a_gap():
    samples = np.hstack([wave(60, 150), wave(200, 300, 600e6)])
    tags = [tag(20, "rx_freq", "high"), tag(150, "rx_freq", 600e6), gap_tag(300)]
    found = messages_from(robustdoa.music_estimator(RING, FREQUENCY_HZ, 100), samples, tags)
    assert [message["offset"] for message in found] == [0, 150, 300]
    assert found[1]["frequency_hz"] == 600e6
    assert found[1]["azimuths_deg"] == pytest.approx([200], abs=0.05)


@pytest.mark.parametrize("channel", [0, 3])
@pytest.mark.parametrize(
    ("mark", "offsets"),
    [
        (time_tag(150, 7, 0.15), [0, 100, 200]),
        (time_tag(150, 7, 0.4), [0, 150]),  # how gr-uhd shows an overflow
        (tag(150, "rx_rate", 500), [0, 150]),
        (tag(150, "rx_freq", 4e8), [0, 150]),
        (gap_tag(150, 3), [0, 150]),
    ],
)
def test_windows_lie_where_the_estimators_do(channel, mark, offsets):
    tags = {0: [time_tag(0, 7), tag(0, "rx_rate", 1000)]}
    tags.setdefault(channel, []).append(mark)
    for make in (robustdoa.music_estimator, robustdoa.doa_estimator):
        found = messages_from(make(RING, FREQUENCY_HZ, 100), wave(60, 300), tags)
        assert [message["offset"] for message in found] == offsets


def test_bad_samples_spoil_only_their_own_window():
    samples = np.hstack([wave(60, 64), np.zeros((5, 64)), wave(60, 64)])
    samples[2, 5] = np.nan
    found = messages_from(robustdoa.music_estimator(RING, FREQUENCY_HZ, 64), samples)
    assert [message["status"] for message in found] == ["bad_samples", "no_signal", "ok"]
    assert [len(message["azimuths_deg"]) for message in found] == [0, 0, 1]


@pytest.mark.parametrize(("snapshots", "sources"), [(0, 1), (64, 0), (64, 5)])
def test_wrong_arguments_are_refused(snapshots, sources):
    with pytest.raises(ValueError, match=r"snapshots|sources"):
        robustdoa.music_estimator(RING, FREQUENCY_HZ, snapshots, sources)
