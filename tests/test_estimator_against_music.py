"""Where MUSIC, told the count and spared the impulses, finds the sources, so does the estimator."""

import numpy as np
import pytest
from gnuradio.robustdoa import Array, Estimator
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from gnuradio.robustdoa.study.music import Music
from support.scenes import FREQUENCY_HZ, noise, turn_deg

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.robustdoa.GeometryWarning")

RATE_HZ, SNAPSHOTS, SCENES = 31250, 2048, 100


def random_array(rng):
    elements = int(rng.integers(5, 9))
    kind = rng.choice(["ring", "line", "scattered"])
    if kind == "line":
        return Array.linear(elements, rng.uniform(0.35, 0.5))
    ring = Array.circular(elements, rng.uniform(0.055, 0.075) * elements)
    shifts = rng.normal(0, 0.04, (elements, 2)) * (kind == "scattered")
    return Array(ring.positions_m[:, :2] + shifts)


def random_source(rng, azimuth_deg, power_db):
    waveform = rng.choice(["tone", "fm", "am", "ook", "sweep", "band_limited", "random_phase"])
    period_s = rng.choice([0.02, SNAPSHOTS / RATE_HZ])
    timing = rng.choice([1, 1, 0.45, 0.15]), period_s, rng.uniform(0, period_s)
    return Source(azimuth_deg, power_db, str(waveform), rng.uniform(-3e3, 3e3), 8e3, *timing)


def random_scene(rng):
    array, count = random_array(rng), int(rng.integers(1, 4))
    spacing_deg = 40 if array.is_linear else 110
    first_deg = -45 if array.is_linear else rng.uniform(0, 360)
    azimuths_deg = first_deg + spacing_deg * (np.arange(count) + rng.uniform(-0.15, 0.15, count))
    powers_db = np.r_[0, rng.uniform(-12, 0, count - 1)]
    return Scene(
        array,
        FREQUENCY_HZ,
        [random_source(rng, *each) for each in zip(azimuths_deg, powers_db, strict=True)],
        RATE_HZ,
        snr_db=rng.uniform(15, 45),
        gain_error_db=0.3,
        phase_error_deg=2,
        coupling=bool(rng.integers(2)),
    )


def lists(found_deg, truth_deg, within_deg):
    return all(np.abs(turn_deg(found_deg, at)).min(initial=180) < within_deg for at in truth_deg)


@pytest.mark.parametrize("seed", range(3))
def test_sources_that_music_finds_are_found(seed):
    rng, theirs, missed = np.random.default_rng(seed), 0, []
    for number in range(SCENES):
        what = random_scene(rng)
        samples = Simulator(what, number).take(SNAPSHOTS)
        music = Music(what.array, FREQUENCY_HZ, len(what.sources)).estimate(samples)
        if lists(music.azimuths_deg, what.azimuths_deg, 5):
            theirs += 1
            impulses = 30 * noise(samples.shape, number) * (rng.random(samples.shape) < 0.02)
            ours = Estimator(what.array, FREQUENCY_HZ).estimate(samples + impulses)
            missed += [] if lists(ours.azimuths_deg, what.azimuths_deg, 10) else [number]
    assert theirs > SCENES / 2
    assert len(missed) <= 0.03 * theirs, missed
