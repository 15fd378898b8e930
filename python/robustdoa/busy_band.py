"""A scene with a signal of every common kind in it, as a cheap receiver hears a city's band."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .arguments import require_seed
from .array import Array
from .scene import Scene, Source

#: The rate that the widths and offsets below are for: a KrakenSDR's. At a lower one they shrink.
FULL_RATE_HZ = 2.4e6
#: The band's keying repeats after this long.
PERIOD_S = 2.0

# Each group of signals has a slot to itself. The outermost end at 0.875 of the way to the edge.
_SLOTS_EACH_SIDE, _SLOT_HZ, _JITTER_HZ = 7, 140e3, 6e3
_VOICE_HZ = 12.5e3
# A carrier has no width of its own to measure its SNR in.
_LEAST_NOISE_WIDTH_HZ = 5e3
_HOPS, _HOP_S, _HOP_STEP_HZ = (0, 2, -1, 1, -2), 0.04, 25e3
# Keying any faster splatters over the neighbours.
_RAMP_S = 5e-4
# Relative to the noise over the whole band. The noise is then a step RMS, and nothing clips.
_IMPULSE_DB, _DC_OFFSET_DB, _FULL_SCALE_DB = 26.0, -6.0, 39.0


def busy_scene(
    array: Array,
    frequency_hz: float,
    sources: Sequence[Source] = (),
    sample_rate_hz: float = FULL_RATE_HZ,
    seed: int = 0,
    **fields: Any,
) -> Scene:
    """`sources`, and after them the band's own, which keep clear of them.

    The seed draws the frequencies and the azimuths. The scene has impulses from one direction, DC
    offsets, a sloping filter and eight bits, unless `fields`, which are `Scene`'s, say otherwise.
    """
    plain = Scene(array, frequency_hz, sources, sample_rate_hz, **fields)
    if plain.snr_db == math.inf or plain.coherent:
        raise ValueError("a busy band needs a finite snr_db, and sources that are not coherent")
    rng, noise_db = np.random.default_rng(require_seed(seed)), -plain.snr_db
    faults: dict[str, Any] = {
        "impulse_rate": 0.001,
        "impulse_db": noise_db + _IMPULSE_DB,
        "impulse_kind": "directional",
        "impulse_azimuth_deg": rng.uniform(0, 360),
        "dc_offset_db": noise_db + _DC_OFFSET_DB,
        "edge_loss_db": 6.0,
        "eight_bit": True,
        "full_scale_db": noise_db + _FULL_SCALE_DB,
    }
    return replace(plain, sources=[*sources, *_band(plain, rng)], **faults | fields)


def _band(scene: Scene, rng: np.random.Generator) -> Iterator[Source]:
    scale = scene.sample_rate_hz / FULL_RATE_HZ
    shrink = min(scale, 1)
    slots = [k for k in range(-_SLOTS_EACH_SIDE, _SLOTS_EACH_SIDE + 1) if k]
    centres_hz = rng.permutation(slots) * _SLOT_HZ * scale
    free_hz = [
        centre_hz
        for centre_hz in centres_hz.tolist()
        if all(
            2 * abs(centre_hz - source.offset_hz) > _SLOT_HZ * shrink + source.bandwidth_hz
            for source in scene.sources
        )
    ]
    lowest_deg, highest_deg = scene.array.default_sector_deg
    span_deg = highest_deg - lowest_deg
    for centre_hz, group in zip(free_hz, _groups(), strict=False):
        jitter_hz, turn = rng.uniform(-_JITTER_HZ, _JITTER_HZ), rng.random()
        start_s = rng.uniform(0, PERIOD_S)
        for source in group:
            noise_share = max(source.bandwidth_hz, _LEAST_NOISE_WIDTH_HZ) * shrink
            noise_share /= scene.sample_rate_hz
            yield replace(
                source,
                azimuth_deg=lowest_deg + span_deg * ((turn + source.azimuth_deg / 360) % 1),
                power_db=source.power_db - scene.snr_db + 10 * math.log10(noise_share),
                offset_hz=centre_hz + (jitter_hz + source.offset_hz) * shrink,
                bandwidth_hz=source.bandwidth_hz * shrink,
                burst_start_s=start_s + source.burst_start_s,
            )


def _groups() -> list[list[Source]]:
    """Offsets and azimuths are relative to the group's, and each power is an SNR in its width."""

    def keyed(source: Source, start_s: float, length_s: float, period_s: float) -> Source:
        timed = replace(source, burst_start_s=start_s, burst_period_s=period_s)
        return replace(timed, duty_cycle=length_s / period_s, ramp_s=_RAMP_S)

    def voice(snr_db: float, azimuth_deg: float = 0, offset_hz: float = 0) -> Source:
        return Source(azimuth_deg, snr_db, "voice", offset_hz, _VOICE_HZ)

    def flat(snr_db: float, bandwidth_hz: float, offset_hz: float = 0) -> Source:
        return Source(0, snr_db, "flat", offset_hz, bandwidth_hz)

    carrier = Source(0, 25, "tone", bandwidth_hz=_LEAST_NOISE_WIDTH_HZ)
    hopper = [
        keyed(flat(22, 20e3, hop * _HOP_STEP_HZ), turn * _HOP_S, _HOP_S, len(_HOPS) * _HOP_S)
        for turn, hop in enumerate(_HOPS)
    ]
    return [
        [voice(45)],
        [flat(18, 110e3)],
        hopper,
        [keyed(flat(22, 40e3), 0, 0.004, 0.25)],
        [carrier],
        [voice(22), voice(19, 130)],  # two on one channel
        [voice(20), voice(17, 200, _VOICE_HZ)],  # neighbours that touch
        [voice(0)],
        [keyed(voice(30), 0, 0.9, PERIOD_S), keyed(voice(22, 160), 1.1, 0.7, PERIOD_S)],  # a talk
        [keyed(flat(20, 80e3), 0, 0.3, 1)],  # packets
        [keyed(carrier, 0, 0.02, 0.5)],  # an animal's tag
    ]
