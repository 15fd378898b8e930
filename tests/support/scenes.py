"""Seeded trials of the estimator on simulated scenes."""

import numpy as np
from gnuradio.robustdoa import Array, Estimator
from gnuradio.robustdoa.simulator import Scene, Simulator, Source

#: The frequency at which a wavelength is one metre.
FREQUENCY_HZ = 299_792_458.0
RING = Array.circular(5, 0.35)
LINE = Array.linear(10, 0.5)


def scene(*azimuths_deg, array=RING, impulse_rate=0.1, **changes):
    sources = [at if isinstance(at, Source) else Source(at) for at in azimuths_deg]
    return Scene(array, FREQUENCY_HZ, sources, impulse_rate=impulse_rate, **changes)


def draw(what, snapshots=1024, seed=0):
    return Simulator(what, seed).take(snapshots)


def trials(what, snapshots=1024, count=40, edit=np.asarray, **options):
    """The results for `count` windows of a scene, each passed through `edit` first."""
    finder = Estimator(what.array, what.frequency_hz, **options)
    return [finder.estimate(edit(draw(what, snapshots, seed))) for seed in range(count)]


def share(results, holds):
    return np.mean([bool(holds(result)) for result in results])


def turn_deg(to_deg, from_deg):
    return (np.asarray(to_deg) - from_deg + 180) % 360 - 180


def finds(azimuths_deg, within_deg):
    """Whether a result has these azimuths and no others."""
    return lambda result: (
        len(result.azimuths_deg) == len(azimuths_deg)
        and all(
            np.abs(turn_deg(result.azimuths_deg, truth)).min() < within_deg
            for truth in azimuths_deg
        )
    )


def noise(shape, seed=0):
    """Complex Gaussian, of unit power."""
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)
