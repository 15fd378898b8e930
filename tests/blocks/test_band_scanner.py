from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import fft, gr, robustdoa
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from support.flowgraph import (
    Collector,
    connect_samples,
    gap_tag,
    messages_from,
    run_to_end,
    tag,
    time_tag,
)
from support.transmitters import CENTRE_HZ, RATE_HZ, RING, Sent, receive

WINDOW, HOP = 2**16, 2**16 - 2**14
VOICE = Sent(300e3, 12.5e3, 70)
EPOCH_S = 1_700_000_000


def scanner(**options):
    return robustdoa.band_scanner(RING, CENTRE_HZ, RATE_HZ, **{"window": WINDOW, **options})


def windows_of(*sent, count=3):
    return receive(*sent, samples=WINDOW + (count - 1) * HOP)


@pytest.mark.parametrize("threads", [1, 3])
def test_each_window_gives_what_the_scanner_gives(threads):
    samples = windows_of(VOICE, Sent(-7e5, 0, 200))
    block = scanner(threads=threads)
    found = messages_from(block, samples, [time_tag(0, EPOCH_S)], port="signals")
    assert [fields["offset"] for fields in found] == [0, block.hop(), 2 * HOP]
    for fields in found:
        start = fields["offset"]
        bare = robustdoa.Scanner(RING, CENTRE_HZ, RATE_HZ).scan(samples[:, start : start + WINDOW])
        assert fields["time"] == pytest.approx(EPOCH_S + start / RATE_HZ, abs=1e-6)
        assert fields["frequencies_hz"] == [signal.frequency_hz for signal in bare]
        assert fields["azimuths_deg"] == [signal.azimuth_deg for signal in bare]
        assert fields["signal_ids"] == [1, 2]
        assert (fields["status"], fields["truncated"]) == ("ok", False)
        np.testing.assert_array_equal(fields["bin_powers_db"], bare.bin_powers_db)
        np.testing.assert_array_equal(fields["bin_azimuths_deg"], bare.bin_azimuths_deg)


def test_a_burst_across_two_windows_is_listed_once_and_whole():
    starts_s = HOP / RATE_HZ + np.array([-3, -1, 0, 1, 2, 3, 4, 6]) * 1e-3
    sent = [
        Sent(k * 1e5 + 1e5, 4e4, 40 * k, 15, start_s, 0.004) for k, start_s in enumerate(starts_s)
    ]
    found = messages_from(scanner(), windows_of(*sent, count=2), port="signals")
    heard = sorted(
        (frequency_hz, fields["offset"] / RATE_HZ + start_s, duration_s)
        for fields in found
        for frequency_hz, start_s, duration_s in zip(
            fields["frequencies_hz"], fields["starts_s"], fields["durations_s"], strict=True
        )
    )
    assert [start_s for _, start_s, _ in heard] == pytest.approx(starts_s, abs=5e-4)
    assert [duration_s for *_, duration_s in heard] == pytest.approx([0.004] * 8, abs=7e-4)


def test_the_tracker_keeps_one_track_for_each_transmitter():
    offsets_hz = [-9e5, -2e5, -6e5, -1e5, -8e5, -4e5, -7e5, -3e5, -5e5, -9e5, -2e5, -6e5]
    hopper = [Sent(hz, 25e3, 130, 15, k * 0.0075, 0.007) for k, hz in enumerate(offsets_hz)]
    sent = [VOICE, Sent(300e3, 12.5e3, 190, 12), Sent(8e5, 0, 310, 5), *hopper]
    graph, block, tracker = gr.top_block(), scanner(), robustdoa.bearing_tracker()
    connect_samples(graph, block, windows_of(*sent, count=4), [time_tag(0, EPOCH_S)])
    graph.msg_connect(block, "doa", tracker, "doa")
    raw, tracked = Collector(graph, block), Collector(graph, tracker)
    run_to_end(graph)
    for found, key in ((raw, "signal_ids"), (tracked, "track_ids")):
        assert len(found.dicts()) == 4 * 3
        bearings = {
            (number, round(azimuth_deg, -1))
            for fields in found.dicts()
            for number, azimuth_deg in zip(fields[key], fields["azimuths_deg"], strict=True)
        }
        assert sorted(azimuth_deg for _, azimuth_deg in bearings) == [70, 130, 190, 310]
        assert len({number for number, _ in bearings}) == 4


def test_a_hopper_that_is_once_taken_for_two_keeps_its_first_number():
    def hop(k, offset_hz):
        return Sent(offset_hz, 25e3, 130, 15, 0.005 + k * 0.0075, 0.007)

    offsets_hz = [-9e5, -2e5, -6e5, -1e5, -8e5, -4e5, -7e5, -3e5, -5e5, -9e5, -2e5, -6e5, -1e5]
    echo = hop(3, 5e5), hop(4, 7e5)  # on at the same time as its hops, in the second window
    sent = [*(hop(k, hz) for k, hz in enumerate(offsets_hz)), *echo]
    found = messages_from(scanner(), windows_of(*sent, count=5), port="signals")
    assert [set(fields["signal_ids"]) for fields in found[3:]] == [{1}, {1}]


def test_tags_move_the_band_and_no_window_straddles_them():
    tags = [tag(1000, "rx_freq", 440e6), tag(1000, "rx_rate", 1.2e6), gap_tag(80_000)]
    found = messages_from(scanner(), windows_of(VOICE), tags, port="signals")
    assert [fields["offset"] for fields in found] == [1000, 80_000]
    for fields in found:
        assert (fields["center_frequency_hz"], fields["sample_rate_hz"]) == (440e6, 1.2e6)
        assert fields["frequencies_hz"] == pytest.approx([440.15e6], abs=500)


def test_a_band_that_cannot_be_stops_nothing():
    tags = [tag(0, "rx_freq", 1e3), tag(WINDOW, "rx_freq", CENTRE_HZ)]
    found = messages_from(scanner(), windows_of(VOICE), tags, port="signals")
    assert [fields["status"] for fields in found] == ["bad_samples", "ok"]


def test_the_limit_is_flagged_and_ranges_are_kept():
    block = scanner(max_signals=1, ignore_hz=[(CENTRE_HZ + 2e5, CENTRE_HZ + 4e5)])
    samples = windows_of(VOICE, Sent(-7e5, 0, 200, 10), Sent(7e5, 0, 20, 5), count=1)
    (fields,) = messages_from(block, samples, port="signals")
    assert fields["truncated"]
    assert fields["azimuths_deg"] == pytest.approx([200], abs=2)


def test_plans_beside_gnu_radios_own_transforms():
    def plan(k):
        if k % 2:
            return fft.fft_vcc(64 << k % 3, True, [])
        return messages_from(
            scanner(bins=64 << k % 3, threads=2), windows_of(count=1), port="signals"
        )

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(plan, range(8)))
    assert [fields["status"] for each in found[::2] for fields in each] == ["no_signal"] * 4


@pytest.mark.parametrize(
    ("options", "words"), [({"window": 1000}, "window must be"), ({"threads": 0}, "threads")]
)
def test_wrong_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        scanner(**options)


@pytest.mark.parametrize("port", ["signals", "doa"])
def test_elevation_of_a_source_below_a_tilted_array_has_its_sign(port):
    array = robustdoa.Array(RING.positions_m + np.outer([0, 1, -1, 1, -1], [0, 0, 0.12]))
    sources = [Source(70, 0, "flat", 3e5, 5e4, elevation_deg=-25)]
    samples = Simulator(Scene(array, CENTRE_HZ, sources, RATE_HZ)).take(WINDOW)
    block = robustdoa.band_scanner(array, CENTRE_HZ, RATE_HZ, window=WINDOW, elevation=True)
    [fields] = messages_from(block, samples, port=port)
    assert fields["azimuths_deg"] + fields["elevations_deg"] == pytest.approx([70, -25], abs=1)
    assert fields["elevation_is_signed"]
    assert 0 < fields["elevation_sigmas_deg"][0] < 3


def test_line_is_refused_elevation():
    with pytest.raises(ValueError, match="line"):
        robustdoa.band_scanner(robustdoa.Array.linear(4, 0.3), CENTRE_HZ, RATE_HZ, elevation=True)
