import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import robustdoa
from support.scenes import noise
from support.transmitters import CENTRE_HZ, RATE_HZ, RING, Sent, filtered, matched, receive

VOICE = Sent(300e3, 12.5e3, 70)
WIDE = Sent(0, RATE_HZ, 200, 10)


def scan(samples, **options):
    return robustdoa.Scanner(RING, CENTRE_HZ, RATE_HZ, **options).scan(samples)


def hops(azimuth_deg, offsets_hz, dwell_s, snr_db=15):
    return [
        Sent(offset_hz, 25e3, azimuth_deg, snr_db, k * dwell_s, dwell_s)
        for k, offset_hz in enumerate(offsets_hz)
    ]


SCENES = {
    "nothing": [],
    "a carrier": [Sent(-412.3e3, 0, 10, 0)],
    "a carrier of 70 dB": [Sent(-412.3e3, 0, 10, 70)],
    "a carrier beside the centre": [Sent(2e3, 0, 10)],
    "weak beside strong": [Sent(100e3, 12.5e3, 30, 45), Sent(125e3, 12.5e3, 250, 0)],
    "weak far from strong on one bearing": [Sent(1e5, 12.5e3, 30, 45), Sent(2e5, 12.5e3, 30, 0)],
    "two on one channel": [VOICE, Sent(300e3, 12.5e3, 190, 12)],
    "three on one channel": [VOICE, Sent(300e3, 12.5e3, 190, 12), Sent(300e3, 12.5e3, 290, 14)],
    "two carriers that beat": [Sent(50e3, 0, 70, 20), Sent(50.15e3, 0, 200, 18)],
    "neighbours that touch": [Sent(k * 12.5e3 + 1e5, 12.5e3, k * 67, 10 + k) for k in range(8)],
    "weak neighbours that touch": [Sent(1e5, 25e3, 20, 0), Sent(1.25e5, 25e3, 80, 0)],
    "two channels of one tower": [VOICE, Sent(330e3, 12.5e3, 70)],
    "the whole band": [WIDE],
    "the whole band, faintly": [Sent(0, RATE_HZ, 200, -7)],
    "narrow signals on a wide one": [
        WIDE,
        Sent(300e3, 12.5e3, 70, 25),
        Sent(-500e3, 0, 310, 45),
        Sent(-900e3, 50e3, 120, 5),
    ],
    "wide signals that overlap": [Sent(-200e3, 800e3, 40), Sent(300e3, 600e3, 170)],
    "a burst on a wide signal": [WIDE, Sent(300e3, 40e3, 70, 10, 0.02, 0.004)],
    "a burst on a steady channel": [VOICE, Sent(300e3, 12.5e3, 250, 20, 0.02, 0.005)],
    "a faint burst": [Sent(300e3, 40e3, 70, 0, 0.02, 0.004)],
    "a strong burst that clicks": [Sent(300e3, 0, 70, 50, 0.0201, 0.02)],
    "a burst across the band": [Sent(0, 2e6, 70, 10, 0.02, 0.003)],
    "seven that take turns": [Sent(2e5, 25e3, k * 51, 20, k * 0.0078, 0.0070) for k in range(7)],
    "hops that fill their band": hops(40, 2e5 + 25e3 * np.array([0, 2, -1, 1, -2]), 0.0105),
    "two hoppers": [
        *hops(40, [-6e5, 2e5, -1e5, 9e5, 4e5], 0.01),
        *hops(222, [7e5, -6e5, 1e5, -8e5, 3e5, -3e5, 6e5], 0.007),
    ],
}


@pytest.mark.parametrize("name", SCENES)
def test_lists_what_was_sent_and_nothing_else(name):
    matched(scan(receive(*SCENES[name])), SCENES[name], within_deg=4)


@pytest.mark.parametrize("width_hz", [1e3, 5e3, 25e3, 200e3, 2e6])
def test_measures_width_power_and_snr(width_hz):
    sent = Sent(111e3, width_hz, 123, 25)
    (found,) = matched(scan(receive(sent)), [sent], within_deg=0.3)
    assert found.bandwidth_hz == pytest.approx(width_hz, rel=0.1, abs=500)
    assert found.snr_db == pytest.approx(25, abs=1)
    assert found.power_db == pytest.approx(25 + 10 * np.log10(max(width_hz, 4e3) / RATE_HZ), abs=1)
    assert not found.burst
    assert found.duration_s == pytest.approx(2**17 / RATE_HZ, abs=2e-3)


@pytest.mark.parametrize("duration_s", [0.001, 0.003, 0.03])
def test_times_a_burst(duration_s):
    sent = Sent(-250e3, 50e3, 300, 15, 0.0123, duration_s)
    (found,) = matched(scan(receive(sent)), [sent])
    assert found.burst
    assert found.start_s == pytest.approx(sent.start_s, abs=4e-4)
    assert found.duration_s == pytest.approx(duration_s, abs=6e-4)


def test_hops_share_one_bearing():
    sent = hops(40, [-6e5, 2e5, -1e5, 9e5, 4e5, 2e5, 2.25e5 + 25e3], 0.007, snr_db=5)
    found = matched(scan(receive(*sent, VOICE)), [*sent, VOICE], within_deg=1)
    assert len({(hop.emitter, hop.azimuth_deg) for hop in found[:-1]}) == 1
    assert found[-1].emitter != found[0].emitter


def test_error_bars_match_the_errors():
    sent = [Sent(k * 50e3 + 20e3, 12.5e3, k * 37 % 360, 0) for k in range(-20, 20)]
    found = matched(scan(receive(*sent)), sent, within_deg=4)
    errors = [
        ((signal.azimuth_deg - one.azimuth_deg + 180) % 360 - 180) / signal.sigma_deg
        for signal, one in zip(found, sent, strict=True)
    ]
    assert 0.5 < np.std(errors) < 1.4


def with_impulses(samples):
    hit = np.random.default_rng(3).random(samples.shape[1]) < 0.01
    return samples + 100 * noise((5, 1), 4) * noise(hit.shape, 5) * hit


def with_images(samples):
    return samples + 0.03 * (1 + 0.3 * noise((5, 1), 6)) * samples.conj()


def with_crash(samples):
    """Noise that differs on each channel, and lasts too long to be an impulse."""
    samples[:, 50_000:53_000] += 10 * noise((5, 3000), 7)
    return samples


RECEIVERS = {
    "offsets": lambda x: x + 30 * noise((5, 1), 1),
    "drifting offsets": lambda x: x + noise((5, 1), 1) * np.linspace(1, 1.5, x.shape[1]),
    "a sloping floor": lambda x: filtered(x, lambda f: 10 ** (1.5 * f)),
    "a stepped floor": lambda x: filtered(x, lambda f: np.where((f > -0.3) & (f < 0.2), 1, 5)),
    "steep edges": lambda x: filtered(x, lambda f: 1 / (1 + (f / 0.4) ** 60)),
    "unequal noise": lambda x: x + [[0], [2], [0], [1], [0]] * noise(x.shape, 2),
    "impulses": with_impulses,
    "images": with_images,
    "a crash of noise": with_crash,
    "huge samples": lambda x: x * 1e8,
    "tiny samples": lambda x: x * 1e-8,
}


@pytest.mark.parametrize("name", RECEIVERS)
def test_the_receivers_own_marks_are_no_signals(name):
    sent = [
        Sent(300e3, 12.5e3, 70, 45),
        Sent(-600e3, 25e3, 160, 5),
        Sent(7e5, 4e4, 9, 40, 0.03, 0.01),
    ]
    matched(scan(RECEIVERS[name](receive(*sent))), sent)
    assert not scan(RECEIVERS[name](receive()))


def test_a_signal_opposite_a_strong_one_is_no_image():
    sent = [Sent(300e3, 12.5e3, 70, 45), Sent(-300e3, 12.5e3, 250, 15)]
    matched(scan(receive(*sent)), sent)


def test_a_wide_signal_is_one_though_the_channels_filters_differ():
    lags = np.array([[0], [0.1], [-0.1], [0.05], [-0.05]])
    samples = filtered(receive(WIDE), lambda f: np.exp(2j * np.pi * lags * f))
    matched(scan(samples), [WIDE])


@pytest.mark.parametrize("samples_a_bit", [250, 30])
def test_the_sidelobes_of_unfiltered_keying_are_no_signals(samples_a_bit):
    sent = Sent(100e3, 2 * RATE_HZ / samples_a_bit, 70)
    carrier = receive(Sent(sent.offset_hz, 0, sent.azimuth_deg, 140)) * 3e-6
    bits = np.random.default_rng(1).choice([-1, 1], 2**17).repeat(samples_a_bit)[: 2**17]
    matched(scan(carrier * bits + receive()), [sent])


def eight_bit(samples, gain):
    return np.clip(np.round(samples.astype(np.complex64).view(np.float32) * gain), -128, 127).view(
        np.complex64
    )


def test_clipping_is_flagged_unless_only_impulses_clip():
    samples = receive(Sent(300e3, 12.5e3, 70, 45))
    assert scan(eight_bit(samples, 10)).clipped_channels == [0, 1, 2, 3, 4]
    assert scan(eight_bit(with_impulses(samples), 2)).clipped_channels == []
    assert scan(eight_bit(receive(), 0.7)).clipped_channels == []


@pytest.mark.parametrize(
    ("array", "centre_hz", "rate_hz"),
    [
        (robustdoa.Array.linear(2, 0.3), CENTRE_HZ, RATE_HZ),
        (robustdoa.Array.linear(4, 0.06), 2.44e9, 20e6),
        (robustdoa.Array.circular(3, 0.4), 145e6, 250e3),
        (robustdoa.Array.circular(16, 0.6), CENTRE_HZ, 1e6),
        (robustdoa.Array.circular(5, 9), 10e6, RATE_HZ),  # the band is a quarter of the frequency
    ],
)
def test_other_arrays_and_rates(array, centre_hz, rate_hz):
    span_s = 2**17 / rate_hz
    sent = [
        Sent(-0.4 * rate_hz, 0, 50, 30),
        Sent(0.4 * rate_hz, 0.02 * rate_hz, -40),
        Sent(0.1 * rate_hz, 0.3 * rate_hz, 10),
        Sent(-0.2 * rate_hz, 0.04 * rate_hz, -20, 15, 0.3 * span_s, 0.2 * span_s),
    ]
    samples = receive(*sent, array=array, centre_hz=centre_hz, rate_hz=rate_hz)
    found = robustdoa.Scanner(array, centre_hz, rate_hz).scan(samples)
    matched(found, sent, within_deg=1, centre_hz=centre_hz)
    assert (min(signal.azimuth_deg for signal in found) < 0) == array.is_linear


@pytest.mark.parametrize("blank", [True, False])
def test_scattered_bad_samples_change_nothing(blank):
    samples = receive(VOICE)
    samples[0, ::997], samples[2, 5::1013], samples[3, 70_000] = np.nan, np.inf, 1e30
    matched(scan(samples, blank=blank), [VOICE])


@pytest.mark.parametrize("value", [0, 0.5 + 0.5j, np.nan])
def test_a_dead_channel_is_left_out(value):
    samples = receive(VOICE)
    samples[2] = value
    found = scan(samples)
    matched(found, [VOICE])
    assert found.bad_channels == [2]


def test_an_unplugged_antenna_moves_no_bearing():
    samples = receive(VOICE)
    samples[2] = noise(samples[2].shape, 9)
    matched(scan(samples), [VOICE], within_deg=0.5)


def test_a_dropout_makes_no_signal():
    samples = receive(VOICE)
    samples[:, 90_000:] = 0
    (found,) = matched(scan(samples), [VOICE])
    assert found.duration_s == pytest.approx(90_000 / RATE_HZ, abs=2e-3)


@pytest.mark.parametrize(
    ("rows", "value", "status"),
    [
        (5, 0, "no_signal"),
        (5, 1, "no_signal"),
        (5, np.nan, "bad_samples"),
        (3, 0, "too_few_channels"),
    ],
)
def test_useless_samples_give_a_status(rows, value, status):
    samples = receive(VOICE, samples=2**14)
    samples[:rows] = value
    found = scan(samples)
    assert (found.status, list(found)) == (status, [])
    assert np.isfinite(found.bin_powers_db).all()


def test_samples_whose_power_no_float_holds_are_silence():
    assert scan(receive(VOICE, samples=2**14) * 1e-20).status == "no_signal"


def test_each_bin_has_a_power_and_an_azimuth():
    burst = Sent(-500e3, 100e3, 200, 20, 0.02, 0.01)
    found = robustdoa.Scanner(RING, CENTRE_HZ, RATE_HZ).scan(receive(VOICE, burst), waterfall=True)
    voice, idle, keyed = np.searchsorted(found.frequencies_hz - CENTRE_HZ, [300e3, 800e3, -500e3])
    floor_db = -10 * np.log10(1024)
    assert found.bin_powers_db[[voice, idle]] == pytest.approx([floor_db + 15, floor_db], abs=1)
    assert found.bin_noise_db[[voice, idle]] == pytest.approx(floor_db, abs=1)
    azimuths_deg = found.bin_azimuths_deg[[voice, idle, keyed]]
    assert azimuths_deg == pytest.approx([70, np.nan, 200], abs=1, nan_ok=True)
    before, during = round(0.01 / found.row_s), round(0.025 / found.row_s)
    assert found.waterfall_db[during, keyed] > found.waterfall_db[before, keyed] + 12
    azimuths_deg = found.waterfall_azimuths_deg[[before, during], keyed]
    assert azimuths_deg == pytest.approx([np.nan, 200], abs=1, nan_ok=True)


def test_ranges_and_the_limit_choose_among_the_signals():
    sent = [Sent(k * 200e3 + 50e3, 12.5e3, k * 50, 10 + 3 * k) for k in range(5)]
    samples = receive(*sent)
    watch_hz, ignore_hz = [(CENTRE_HZ + 2e5, CENTRE_HZ + 7e5)], [(CENTRE_HZ + 4e5, CENTRE_HZ + 5e5)]
    chosen = scan(samples, watch_hz=watch_hz, ignore_hz=ignore_hz, max_signals=2)
    matched(chosen, [sent[1], sent[3]])
    assert not chosen.truncated
    strongest = scan(samples, max_signals=2)
    matched(strongest, sent[3:])
    assert strongest.truncated


def test_a_result_depends_on_its_window_alone_whichever_thread_asks():
    scanner = robustdoa.Scanner(RING, CENTRE_HZ, RATE_HZ)
    windows = [receive(VOICE, samples=40_001), receive(WIDE, samples=scanner.min_samples)] * 2
    old_size = threading.stack_size(256 * 1024)
    try:
        with ThreadPoolExecutor(2) as pool:
            found = [list(each) for each in pool.map(scanner.scan, windows)]
    finally:
        threading.stack_size(old_size)
    assert found == [list(scan(window)) for window in windows]
    assert all(found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bins": 1000}, "power of two"),
        ({"max_signals": 0}, "max_signals"),
        ({"watch_hz": (1e6, 2e6)}, "list of"),
        ({"ignore_hz": [(2e6, 1e6)]}, "lowest, highest"),
        ({"sector_deg": (10, 0)}, "sector_deg"),
        ({"center_frequency_hz": 433.92}, "below 0 Hz"),
    ],
)
def test_wrong_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        robustdoa.Scanner(RING, **{"center_frequency_hz": 1e8, "sample_rate_hz": 1e6, **options})


def test_a_window_that_is_too_short_is_refused():
    with pytest.raises(ValueError, match="fewer bins"):
        scan(noise((5, 1000)))
