import pytest
from gnuradio.robustdoa.angles import Sector
from gnuradio.robustdoa.scanner import Signal
from gnuradio.robustdoa.transmissions import Joiner


def signal(azimuth_deg, frequency_hz=100e6, start_s=0.0, duration_s=1.1, sigma_deg=0.1):
    return Signal(
        frequency_hz, 10e3, start_s, duration_s, azimuth_deg, sigma_deg, 20, -30, False, 0
    )


def joined(*windows, sector=None):
    """Windows of 1.1 s, a second apart."""
    joiner = Joiner(sector or Sector(), 2500, 0.002)
    ended = [one for start_s, found in enumerate(windows) for one in joiner.add(found, start_s)]
    return sorted(ended + joiner.finish())


def test_steady_signal_is_one_transmission_even_across_north():
    [whole] = joined([signal(359)], [signal(1)], [signal(359)], [signal(1, duration_s=0.5)])
    assert (whole.start_s, whole.duration_s, whole.snr_db) == pytest.approx((0, 3.5, 20))
    assert min(whole.azimuth_deg, 360 - whole.azimuth_deg) == pytest.approx(0, abs=1e-9)
    assert whole.sigma_deg == pytest.approx(1)


def test_error_falls_with_windows_that_agree_and_a_poor_one_counts_little():
    windows = [[signal(-40)]] * 4 + [[signal(-20, sigma_deg=30)]]
    [whole] = joined(*windows, sector=Sector(-90, 180))
    assert (whole.azimuth_deg, whole.sigma_deg) == pytest.approx((-40, 0.05), abs=1e-3)


def test_two_on_one_channel_and_a_neighbour_stay_apart():
    window = [signal(10), signal(200), signal(10, 100.0125e6)]
    found = joined(window, window[::-1], window)
    assert [one.duration_s for one in found] == pytest.approx([3.1] * 3)


def test_a_pause_or_a_new_bearing_starts_another():
    assert len(joined([signal(10, duration_s=0.9)], [signal(10)])) == 2
    assert len(joined([signal(10)], [], [signal(10)])) == 2
    moving = joined(*([signal(3 * step)] for step in range(30)))
    assert 4 <= len(moving) <= 6
    assert all(1 < one.sigma_deg < 7 for one in moving)
