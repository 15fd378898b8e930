"""An array on a car's roof, and what it hears."""

from dataclasses import replace

import numpy as np
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.drive import Drive, Leg, Route
from gnuradio.robustdoa.simulator import Scene, Simulator, Source

FREQUENCY_HZ = 433.92e6
RING = robustdoa.Array.circular(5, 0.22)
ROOF = Scene(
    RING,
    FREQUENCY_HZ,
    [Source(70)],
    4000,
    snr_db=20,
    impulse_rate=0.03,
    coupling=True,
    scatterers_m=[(0.6, 0.35), (-0.55, -0.4)],
    gain_error_db=[0.3, -0.2, 0, 0.4, -0.3],
    phase_error_deg=[2, -1, 3, 0, -2],
)
ROUND_DEG = np.arange(3, 360, 10)


def windows(azimuths_deg, scene=ROOF, snapshots=1024, seed=0):
    return [
        Simulator(replace(scene, sources=[Source(azimuth)]), 1000 * seed + index).take(snapshots)
        for index, azimuth in enumerate(np.asarray(azimuths_deg, float))
    ]


def learned(azimuths_deg=ROUND_DEG, scene=ROOF):
    response = robustdoa.learn_response(
        scene.array, scene.frequency_hz, windows(azimuths_deg, scene), azimuths_deg
    )
    return scene.array.with_response(response)


def errors_and_sigmas(array, scene=ROOF, azimuths_deg=range(1, 360, 7)):
    estimator = robustdoa.Estimator(array, scene.frequency_hz, sources=1)
    results = [estimator.estimate(samples) for samples in windows(azimuths_deg, scene, seed=9)]
    found, sigmas = np.array([(r.azimuths_deg[0], r.sigmas_deg[0]) for r in results]).T
    return (found - azimuths_deg + 180) % 360 - 180, sigmas


def rms_error_deg(*arguments):
    return np.sqrt(np.mean(errors_and_sigmas(*arguments)[0] ** 2))


def circles(*turns_deg, **options):
    route = Route((48, 11), [Leg.turn(turn_deg) for turn_deg in turns_deg], heading_deg=20)
    return Drive(ROOF, route, **options)


def play(drive, block):
    """A flowgraph in which the whole of a drive goes to `block`."""
    graph, car = gr.top_block(), robustdoa.drive_simulator(drive)
    count = int(drive.route.duration_s * drive.scene.sample_rate_hz)
    for channel in range(5):
        graph.connect((car, channel), blocks.head(gr.sizeof_gr_complex, count), (block, channel))
    graph.msg_connect(car, "position", block, "heading")
    return graph
