"""A simulated car drives its circles, and the error falls as the response is learned."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..angles import difference_deg
from ..array import Array
from ..drive import Drive, Leg, Route
from ..estimator import Estimator
from ..learning.session import Session
from ..learning.sightings import pacing
from ..learning.tracks import Transmitter
from ..simulator import Scene, Simulator, Source

#: Whips on a roof, with two uprights of a rack beside them.
CAR = Scene(
    Array.circular(5, 0.22),
    433.92e6,
    [Source(70)],
    sample_rate_hz=8e3,
    snr_db=15,
    impulse_rate=0.02,
    scatterers_m=[(0.7, 0.3), (-0.5, -0.45)],
)

_TURNS_DEG = (90, 90, 90, 90, -360)
_PROBES_DEG = np.arange(2.5, 360, 5)


def true_error_deg(scene: Scene, array: Array, seed: int = 0) -> float:
    """The RMS error of an estimator that is given `array`, for sources all round the scene."""
    estimator, simulator = Estimator(array, scene.frequency_hz, sources=1), Simulator(scene, seed)
    errors_deg = []
    for azimuth_deg in _PROBES_DEG:
        simulator.scene = replace(scene, sources=[Source(azimuth_deg)])
        found_deg = estimator.estimate(simulator.take(2048)).azimuths_deg
        errors_deg.append(difference_deg(found_deg[0], azimuth_deg))
    return float(np.sqrt(np.mean(np.square(errors_deg))))


def lines(seed: int) -> Iterator[str]:
    """A row after each part of a figure of eight, and then the report."""
    drive = Drive(CAR, Route((48.0, 11.0), list(map(Leg.turn, _TURNS_DEG))), seed=seed)
    session = Session(CAR.array, Transmitter(drive.place_of(0)))
    snapshots, _ = pacing(CAR.sample_rate_hz)
    yield "A car circles, with a GPS heading each second that is good to 2 degrees."
    yield "circles  covered  RMS error all round"
    yield f"{0:7.2f}  {0:7.0%}  {true_error_deg(CAR, CAR.array, seed):15.2f} deg"
    end_s = circles = 0.0
    for leg in drive.route.legs:
        end_s, circles = end_s + leg.duration_s, circles + abs(leg.turn_deg) / 360
        while drive.time_s < end_s:
            middle_s = drive.start_time_s + drive.time_s + snapshots / CAR.sample_rate_hz / 2
            session.add_window(drive.take(snapshots), CAR.frequency_hz, middle_s)
            for report in drive.reports():
                session.add_report(report, middle_s)
        lesson, covered = session.homework()(), session.progress()["covered_fraction"]
        error_deg = true_error_deg(CAR, CAR.array.with_response(lesson.response), seed)
        yield f"{circles:7.2f}  {covered:7.0%}  {error_deg:15.2f} deg"
    yield ""
    yield from lesson.report()
