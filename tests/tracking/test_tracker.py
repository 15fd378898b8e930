import math

import numpy as np
import pytest
from gnuradio.robustdoa.frequencies import MAX_FREQUENCIES
from gnuradio.robustdoa.station import Station
from gnuradio.robustdoa.tracking import Tracker

RING = {"grid_deg": list(range(360))}
LINE = {"grid_deg": list(range(-90, 91))}


def window(azimuths_deg, sigma_deg=1.0, **fields):
    count = len(azimuths_deg)
    return {
        "status": "ok" if count else "no_signal",
        "azimuths_deg": list(azimuths_deg),
        "sigmas_deg": [sigma_deg] * count,
        "powers_db": [0.0] * count,
        "snrs_db": [10.0] * count,
        "frequency_hz": 433e6,
    } | fields


def follow(windows, rate_hz=10, tracker=None):
    tracker = tracker or Tracker()
    return [tracker.update(each, index / rate_hz) for index, each in enumerate(windows)]


def noisy(truth_deg, sigma_deg, seed=1):
    return (truth_deg + np.random.default_rng(seed).normal(0, sigma_deg, np.shape(truth_deg))) % 360


def first(outputs, key="azimuths_deg"):
    return np.array([output[key][0] for output in outputs])


def off_by(found_deg, truth_deg):
    return np.angle(np.exp(1j * np.radians(found_deg - truth_deg)), deg=True)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def ids(outputs):
    return {track for output in outputs for track in output["track_ids"]}


@pytest.mark.parametrize(("rate_hz", "most_deg"), [(1, 1.7), (10, 0.9), (2000, 0.3)])
def test_source_moving_through_north_is_smoothed_at_any_window_rate(rate_hz, most_deg):
    times_s = np.arange(max(600, 2 * rate_hz)) / rate_hz
    truth_deg = 3 * (times_s - times_s.mean())
    outputs = follow([window([each], 2.0) for each in noisy(truth_deg, 2)], rate_hz)
    errors_deg = off_by(first(outputs), truth_deg)
    assert ids(outputs) == {1}
    assert rms(errors_deg) < most_deg
    assert np.mean(abs(errors_deg) < 2 * first(outputs, "sigmas_deg")) > 0.93
    assert first(outputs, "sigmas_deg")[-1] < 2
    assert all(0 <= each < 360 for each in first(outputs))


def test_bearings_count_by_their_error_bars():
    outputs = follow([window([100], 0.5), window([110], 10.0)] * 20)
    assert first(outputs) == pytest.approx(100, abs=0.2)


def test_error_of_calibration_does_not_average_down():
    outputs = follow([window([each], 2.0) for each in noisy(np.full(1000, 42.0), 0.1)], 500)
    assert first(outputs, "sigmas_deg") == pytest.approx(2, rel=0.02)


def test_bearings_that_scatter_beyond_their_error_bars_are_still_smoothed():
    outputs = follow([window([each], 0.2) for each in noisy(np.full(600, 42.0), 2)])[200:]
    assert rms(first(outputs) - 42) < 1


def test_one_wild_bearing_is_passed_over_but_a_jump_is_followed():
    outputs = follow([window([each], 0.1) for each in [50] * 30 + [56] + [50] * 9 + [56] * 5])
    assert first(outputs)[:40] == pytest.approx(50, abs=0.05)
    assert first(outputs)[41:] == pytest.approx(56, abs=0.2)
    assert outputs[40]["sigmas_deg"][0] > 5
    assert ids(outputs) == {1}


def test_transmitter_passing_close_by_keeps_its_track():
    truth_deg = np.degrees(np.arctan2(20 * np.arange(-10, 10, 0.1), 30))  # 20 m/s at 30 m
    outputs = follow([window([each]) for each in noisy(truth_deg, 1)])
    assert ids(outputs) == {1}
    assert rms(off_by(first(outputs), truth_deg)) < 1.5


@pytest.mark.parametrize("resolution_deg", [0, 6])
@pytest.mark.parametrize("rate_hz", [5, 200])
def test_crossing_sources_keep_their_ids(rate_hz, resolution_deg):
    times_s = np.arange(-6, 6, 1 / rate_hz)
    pairs_deg = noisy(100 + np.outer(times_s, [4, -4]), 0.5)
    seen = [sorted(pair) if np.ptp(pair) > resolution_deg else [pair.mean()] for pair in pairs_deg]
    outputs = follow([window(each, 0.5) for each in seen], rate_hz)
    last = dict(zip(outputs[-1]["track_ids"], outputs[-1]["azimuths_deg"], strict=True))
    assert last == pytest.approx({1: 124, 2: 76}, abs=2)


def test_lists_stay_aligned_and_strongest_first():
    windows = [window([10, 200], powers_db=[0, -5], snrs_db=[20, 15])] * 3
    windows += [window([200, 10], powers_db=[3, 0], snrs_db=[23, 20]), window([10])]
    *_, swapped, faded = follow(windows)
    assert (swapped["track_ids"], swapped["snrs_db"]) == ([2, 1], [23, 20])
    assert (faded["azimuths_deg"], faded["coasting"]) == ([200, 10], [True, False])


def test_track_coasts_through_a_short_silence_and_ends_in_a_long_one():
    moving = [window([0.5 * step]) for step in range(50)]
    outputs = follow(
        moving[:30] + [window([])] * 10 + moving[40:] + [window([])] * 25 + moving[-1:]
    )
    silent = outputs[30:40]
    assert first(silent) == pytest.approx(0.5 * np.arange(30, 40), abs=0.2)
    assert all(first(silent, "coasting"))
    assert all(np.diff(first(silent, "sigmas_deg")) >= 0)
    assert (silent[0]["status"], silent[0]["window_status"]) == ("ok", "no_signal")
    assert ids(outputs[:-1]) == {1}
    assert (outputs[-2]["status"], outputs[-2]["azimuths_deg"]) == ("no_signal", [])
    assert outputs[-1]["track_ids"] == [2]


def test_chance_detection_does_not_coast_but_a_repeated_burst_keeps_its_id():
    outputs = follow([window([70]), window([]), window([]), window([71])])
    assert [output["track_ids"] for output in outputs] == [[1], [], [], [1]]


@pytest.mark.parametrize(
    "guess",
    [
        window([77], 360 / math.sqrt(12), **RING),
        window([77], 180 / math.sqrt(12), **LINE),
        window([20], 60 / math.sqrt(12), grid_deg=list(range(-30, 31))),
        window([math.nan]),
        window([77], math.nan),
        window([77], -1.0),
        window([77], powers_db=[math.nan]),
    ],
)
def test_guesses_neither_start_nor_feed_a_track(guess):
    assert follow([guess])[0]["status"] == "no_signal"
    last = follow([window([15])] * 3 + [guess])[-1]
    assert (last["azimuths_deg"], last["coasting"]) == ([15], [True])


@pytest.mark.parametrize("grid", [LINE, {}])
def test_azimuths_of_a_line_stay_in_its_range(grid):
    seen_deg = np.maximum(np.arange(-60, -100, -1.0), -90)
    outputs = follow([window([each], **grid) for each in seen_deg] + [window([], **grid)] * 5)
    assert all(-90 <= each <= -59 for output in outputs for each in output["azimuths_deg"])
    assert outputs[39]["azimuths_deg"] == pytest.approx([-90], abs=1)


def test_ring_with_a_sector_across_north_keeps_its_numbering():
    (output,) = follow([window([320, 40], grid_deg=list(range(-60, 61)))])
    assert output["azimuths_deg"] == [320, 40]


def test_retune_starts_new_tracks_and_a_scan_finds_the_old_ones():
    outputs = follow([window([30])] * 3 + [window([30], frequency_hz=433.0125e6), window([30])])
    assert [output["track_ids"] for output in outputs[2:]] == [[1], [2], [1]]


def test_estimators_with_different_windows_keep_one_track_each():
    tracker, outputs = Tracker(), []
    for tick in range(200):
        now_s = (tick + 1) * 0.05
        outputs.append(tracker.update(window([30], time=now_s - 0.05), now_s))
        if tick % 10 == 9:
            slow = window([200], time=now_s - 0.5, frequency_hz=434e6)
            outputs.append(tracker.update(slow, now_s))
    assert ids(outputs) == {1, 2}
    assert {len(output["track_ids"]) for output in outputs} == {1}


@pytest.mark.parametrize(("wander_hz", "width"), [(500, {}), (2500, {"bandwidth_hz": 11e3})])
def test_neighbouring_signals_whose_centres_wander_keep_their_tracks(wander_hz, width):
    tracker, rng, found = Tracker(), np.random.default_rng(1), set()
    for step in range(30):
        for channel in range(40):
            frequency_hz = 433e6 + 12.5e3 * channel + rng.uniform(-wander_hz, wander_hz)
            message = window([50], frequency_hz=frequency_hz, time=step / 10, **width)
            found.add((channel, *tracker.update(message, step / 10)["track_ids"]))
    assert found == {(channel, channel + 1) for channel in range(40)}


def test_frequency_unheard_for_longest_is_forgotten_first():
    hops = [window([30], frequency_hz=1e8 + 1e4 * step) for step in range(MAX_FREQUENCIES + 1)]
    *_, second, earliest = follow([*hops, hops[1], hops[0]], rate_hz=1e4)
    assert (second["track_ids"], earliest["track_ids"]) == ([2], [MAX_FREQUENCIES + 2])


def test_pulsed_tag_keeps_its_track_between_pulses():
    pulses = noisy(np.full(200, 70.0), 1)
    outputs = follow([window([] if step % 10 else [each]) for step, each in enumerate(pulses)])
    assert all(output["track_ids"] == [1] for output in outputs[20:])
    assert first(outputs[20:]) == pytest.approx(70, abs=5)


def test_bursts_keep_their_flags_and_follow_steady_sources():
    both = window([10, 200], powers_db=[0, 9], bursts=[0, 1])
    *_, last = follow([both] * 3 + [window([10], bursts=[0])])
    assert (last["azimuths_deg"], last["bursts"]) == ([10, 200], [0, 1])


@pytest.mark.parametrize("clock", [{"time": 1.0}, {"offset": 1000}])
def test_samples_clock_is_preferred_to_arrival(clock):
    ((key, second),) = clock.items()
    tracker = Tracker(sample_rate_hz=1000)
    windows = [window([30] if step < 3 else [], **{key: step * second}) for step in range(6)]
    counts = [len(tracker.update(each, 0.0)["track_ids"]) for each in windows]
    assert counts == [1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("time_s", [0.0, 1e9])
def test_jump_of_the_clock_ends_the_tracks(time_s):
    assert ids(follow([window([30], time=100.0), window([30], time=time_s)])) == {1, 2}


@pytest.mark.parametrize(("rate_hz", "heading_rate_hz"), [(1, 1), (1, 20), (20, 20), (100, 1)])
def test_turning_vehicle_keeps_its_tracks(rate_hz, heading_rate_hz):
    tracker, outputs = Tracker(), []
    for tick in range(1500):
        heading_deg = 350 + 25 * np.clip(tick / 100 - 5, 0, 6)
        if tick % (100 // heading_rate_hz) == 0:
            tracker.station.report({"heading_deg": heading_deg}, tick / 100)
        if tick % (100 // rate_hz) == 0:
            seen_deg = noisy(np.array([40, 100]) - heading_deg, 0.5, tick)
            outputs.append(tracker.update(window(seen_deg, 0.5, powers_db=[0, -3]), tick / 100))
    fresh = [output for output in outputs if not output["heading_stale"]]
    assert ids(outputs) == {1, 2}
    assert np.median(abs(first(fresh, "bearings_deg") - 40)) < 0.5
    assert outputs[-1]["bearings_deg"] == pytest.approx([40, 100], abs=1.5)


def test_coasting_track_holds_its_true_bearing_through_a_turn():
    tracker = Tracker(Station(heading_deg=0))
    follow([window([40])] * 5, tracker=tracker)
    tracker.station.report({"heading_deg": 15}, 0.5)
    output = tracker.update(window([]), 0.5)
    assert (output["azimuths_deg"], output["bearings_deg"]) == ([25], [40])


def test_true_bearings_come_only_with_a_heading():
    assert not {"bearings_deg", "heading_deg", "heading_stale"} & follow([window([5])])[0].keys()
    output = Tracker(Station(heading_deg=20)).update(window([-30], **LINE), 1e6)
    assert (output["azimuths_deg"], output["bearings_deg"]) == ([-30], [350])
    assert output["heading_stale"] is False


def test_reported_heading_goes_stale_by_either_clock():
    station = Station()
    station.report({"heading_deg": 10}, 0)
    station.report({"latitude_deg": 1, "longitude_deg": 2}, 2)
    assert [station.fields(now_s)["heading_stale"] for now_s in (2.9, 3.1)] == [False, True]
    tracker = Tracker(station)
    replayed = [tracker.update(window([5], time=time_s), 0) for time_s in (50.0, 52.0, 54.0)]
    assert [output["heading_stale"] for output in replayed] == [False, False, True]


def test_heading_goes_stale_sooner_in_a_turn():
    station = Station()
    for second in range(3):
        station.report({"heading_deg": 20 * second}, second)
    assert [station.fields(now_s)["heading_stale"] for now_s in (2.2, 2.3)] == [False, True]


def test_message_with_azimuths_alone_is_tracked():
    (output,) = follow([{"azimuths_deg": [12.0]}])
    assert (output["status"], output["azimuths_deg"]) == ("ok", [12])
    assert "powers_db" not in output


def raised(azimuths_deg, elevations_deg, **fields):
    sigmas_deg = [1.0] * len(elevations_deg)
    return window(
        azimuths_deg, elevations_deg=elevations_deg, elevation_sigmas_deg=sigmas_deg, **fields
    )


def test_elevation_is_smoothed_and_coasts():
    truth_deg = 20 + 0.1 * np.arange(200)
    windows = [raised([50], [each], elevation_is_signed=False) for each in noisy(truth_deg, 1)]
    *outputs, coasting = follow([*windows, window([])])
    assert rms((first(outputs, "elevations_deg") - truth_deg)[50:]) < 0.5
    assert coasting["elevations_deg"] == pytest.approx([40], abs=1)
    assert coasting["elevation_sigmas_deg"][0] < 1
    assert coasting["elevation_is_signed"] is False


def test_sources_at_one_azimuth_are_told_apart_by_elevation():
    outputs = follow([raised([50, 50], [10, 45][:: (-1) ** step]) for step in range(20)])
    for output in outputs:
        elevations_deg = dict(zip(output["track_ids"], output["elevations_deg"], strict=True))
        assert elevations_deg == pytest.approx({1: 10, 2: 45})


def test_flat_arrays_track_does_not_coast_below_its_plane():
    sinking = [raised([50], [10 - step], elevation_is_signed=False) for step in range(11)]
    assert follow(sinking + [window([])] * 5)[-1]["elevations_deg"] == [0]


def test_mirror_image_follows_the_smoothed_azimuth():
    azimuths_deg = noisy(np.full(20, 30.0), 1)
    outputs = follow([window([each], mirrors_deg=[180 - each], **LINE) for each in azimuths_deg])
    assert first(outputs, "mirrors_deg") == pytest.approx(180 - first(outputs))
