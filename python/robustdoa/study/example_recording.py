"""A simulated recording, so that replay can be tried with none to hand."""

import atexit
import shutil
import tempfile
from functools import cache

from ..array import Array
from ..formats.sigmf_writer import SigmfWriter
from ..simulator import Scene, Simulator, Source


@cache  # Companion evaluates its variables at every edit
def example_recording() -> str:
    """The name of a SigMF recording that lasts as long as this process.

    In its four seconds, a source moves from 30 to 120 degrees around a ring of five antennas.
    """
    folder = tempfile.mkdtemp(prefix="robustdoa-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    ring, frequency_hz = Array.circular(5, 0.2), 433.92e6
    writer = SigmfWriter(f"{folder}/example", 5, 20e3, tuple(map(tuple, ring.positions_m.tolist())))
    writer.begin_capture(frequency_hz)
    for azimuth_deg in range(30, 121, 10):
        scene = Scene(ring, frequency_hz, [Source(azimuth_deg)], impulse_rate=0.05)
        writer.write(list(Simulator(scene, seed=azimuth_deg).take(8192)))
    writer.close()
    return writer.stem
