"""A small, brisk emulated KrakenSDR whose scene has phases worked out by hand."""

from dataclasses import replace

import numpy as np
from gnuradio import robustdoa
from gnuradio.robustdoa.heimdall.emulated_radio import Timing
from gnuradio.robustdoa.heimdall.emulator import Emulator
from gnuradio.robustdoa.simulator import Scene, Source
from support.heimdall_mock import Rig
from support.kraken import RING_LEFT_60_DEG

RATE_HZ, FRAME = 50e3, 500
SCENE = Scene(
    robustdoa.Array.circular(5, 0.3),
    299.79e6,
    [Source(300, waveform="tone", offset_hz=2e3)],
    RATE_HZ,
    snr_db=30,
    full_scale_db=6,
)
# A client that joins just as v2's flags clear cannot know that two packets of noise follow.
JOINED = 2 * FRAME
TIMING = Timing(FRAME, calibration_s=0.04, cooldown_s=0.04)


def emulator(protocol, ports=(0, 0), faults=(), **timing):
    timing = replace(TIMING, **timing)
    return Emulator(SCENE, protocol, *ports, timing=timing, **dict.fromkeys(faults, True))


def rig(protocol, server, **arguments):
    # The guard counts a short packet as a whole one, so this is only a few of them.
    return Rig(protocol, server.data_port, server.control_port, guard_s=1, **arguments)


def worst_phase_error_deg(samples):
    frames = samples[:, : samples.shape[1] // FRAME * FRAME].reshape(5, -1, FRAME)
    phases_deg = np.angle(np.sum(frames * frames[0].conj(), axis=2), deg=True)
    return np.abs(phases_deg.T - RING_LEFT_60_DEG).max()
