"""How often the 95% region of `robustdoa.locate` holds the transmitter, on simulated drives.

PYTHONPATH=tests ./run python benchmarks/locate_scenes.py [DRIVES [SEED]]

Each scene is located with the mounting error of an array placed by eye, and of one that is aligned.
"""

import itertools
import sys

import numpy as np
from gnuradio import robustdoa
from gnuradio.robustdoa.maps.location import ALIGNED_DEG, BY_EYE_DEG
from support import drives
from support.geodesy import distance_m

#: Bearings, the transmitter's range from the drive's middle, and options of `drives.errors_deg`.
SCENES = {
    "Town: 3° over 80 m, 30% reflections": (400, 1e3, {}),
    "The same for one minute": (60, 1e3, {}),
    "Open country: 0.5°, none": (400, 1e3, {"shared": 0.5, "own": 0.3, "reflected": 0}),
    "8° over 400 m": (400, 1e3, {"shared": 8, "over_m": 400, "own": 2}),
    "Half are reflections, each alone": (400, 1e3, {"reflected": 0.5, "run": 1}),
    "Array mounted 3° askew": (400, 2e3, {"offset": 3}),
    "Transmitter 30 km away": (1000, 30e3, {}),
    "Straight toward one 5 km away": (150, 5e3, {"straight": True}),
}


def trial(
    rng: np.random.Generator, count: int, range_m: float, options: dict, sigma_deg: float
) -> tuple | None:
    route = drives.winding(rng, count)
    target = route.mean() + range_m * np.exp(2j * np.pi * rng.random())
    options = options.copy()
    if options.pop("straight", False):
        route = target / abs(target) * drives.STEP_M * (np.arange(count) - count / 2)
        target *= range_m / abs(target)
    errors_deg = drives.errors_deg(rng, route, target, **options)
    fix = robustdoa.locate(
        *drives.columns(route, target, errors_deg), 1.0, mounting_sigma_deg=sigma_deg
    )
    if fix is None:
        return None
    truth = drives.on_earth(target)
    miss_m = distance_m((fix.latitude_deg, fix.longitude_deg), truth)
    return fix.contains(*truth), miss_m, np.sqrt(fix.area_m2 / np.pi)


def main(count: int = 100, seed: int = 0) -> None:
    print("| Scene | Mounting, ° | Fixes | Held | Median miss, m | Median radius, m |")
    print("|---|---|---|---|---|---|")
    for (name, scene), sigma_deg in itertools.product(SCENES.items(), (BY_EYE_DEG, ALIGNED_DEG)):
        rng = np.random.default_rng(seed)
        held, misses_m, radii_m = np.transpose(
            [found for _ in range(count) if (found := trial(rng, *scene, sigma_deg))]
        )
        sizes = f"{np.median(misses_m):.0f} | {np.median(radii_m):.0f}"
        print(f"| {name} | {sigma_deg:g} | {len(held)} | {held.sum():.0f} | {sizes} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
