"""Finds the mistake, if any, between an array's description and its cables.

Each account of the array (as described, two channels swapped, mirrored, turned, of another size) is
weighed by how well its plane waves fit the sightings. The antennas' own error is of unknown size.
The channels' phases may be right, or unknown, as a pilot leaves those of a miswired array.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..array import SPEED_OF_LIGHT_M_PER_S, Array
from .sightings import Reals, Sightings, plane_waves, pooled

# Antennas err alike over tens of degrees, so sightings count only by the sectors that they lie in.
_SECTOR_DEG, _MOST_SIGHTINGS = 30, 24
# No real array is closer to its plane waves, and none is as far: a mast leaves a quarter.
_LEAST_MISFIT, _MOST_MISFIT = 0.005, 0.5
# The share of arrays that are as described, and of receivers whose phases are right.
_SOUND_SHARE, _CALIBRATED_SHARE = 0.9, 0.8
# Coupling and a car's roof mimic smaller turns and changes of size, and learning absorbs those.
_LEAST_TURN_DEG = 10
_SIZES = np.concatenate([np.geomspace(0.3, 0.75, 40), np.geomspace(1.33, 3.2, 80)])
# Beyond this many elements there are too many orders to try them all, so only swaps are.
_MOST_SHUFFLED = 5
# Accounts are tried in steps that turn the furthest element's phase by this many radians.
_PHASE_STEP = 0.1
_MOST_TURNS = 720


class Wiring(NamedTuple):
    """What `check_wiring` found."""

    #: "none", "order", "mirrored", "turned", "size", or "unknown" if no account fits.
    fault: str
    #: The finding and its remedy, in words.
    advice: str
    #: The array as it seems to be, in the order of the channels.
    array: Array
    #: What must be added to the stated azimuths, if they were known only up to a turn.
    offset_deg: float
    #: Of the best account, less a constant.
    log_evidence: float


class _Account(NamedTuple):
    fault: str
    #: Its share of the prior of its kind of fault.
    share: float
    order: tuple[int, ...]
    turns_deg: Reals
    sizes: Reals = np.ones(1)


def judge_wiring(array: Array, sightings: Sightings, is_relative: bool = False) -> Wiring:
    """With `is_relative`, the azimuths have an unknown offset, which hides a turned array."""
    positions_m = array.positions_m - array.positions_m.mean(axis=0)
    seen = pooled(sightings, positions_m, _MOST_SIGHTINGS)
    radians = 2 * np.pi * seen.frequencies_hz.max() / SPEED_OF_LIGHT_M_PER_S
    reach = radians * np.linalg.norm(positions_m[:, :2], axis=1).max()
    steps = int(np.clip(2 * np.pi * reach / _PHASE_STEP, 180, _MOST_TURNS))
    circle_deg = np.linspace(-180, 180, steps, endpoint=False)
    accounts = list(_accounts(array.elements, circle_deg, is_relative))
    fault_share = (1 - _SOUND_SHARE) / len({account.fault for account in accounts})
    sectors = len(set(np.round(seen.azimuths_deg / _SECTOR_DEG) % (360 // _SECTOR_DEG)))
    weighed = []
    for account in accounts:
        evidence = _log_evidence(seen, _placed(positions_m, account), account, sectors)
        chance = _SOUND_SHARE if account.fault == "none" else fault_share
        total = logsumexp(evidence) + np.log(chance * account.share / evidence.size)
        weighed.append((total, np.unravel_index(evidence.argmax(), evidence.shape), account))
    total, (phases, turn, scale), account = max(weighed, key=lambda entry: entry[0])
    if total < np.log(fault_share) - sectors * (array.elements - 1) * np.log(_MOST_MISFIT):
        advice = "no single fault explains the bearings; check the azimuths, and the array's shape"
        return Wiring("unknown", advice, array, 0.0, total)

    turn_deg, size = float(account.turns_deg[turn]), float(account.sizes[scale])
    own_turn_deg = 0.0 if is_relative else turn_deg
    found = Array(_turned(size * _placed(positions_m, account), own_turn_deg))
    advice = _advice(account, own_turn_deg, size)
    if phases:
        advice += ". The channels' phases are off, so calibrate the receiver again"
    shown = array if account.fault == "none" else found
    return Wiring(account.fault, advice, shown, turn_deg if is_relative else 0.0, total)


def _accounts(elements: int, circle_deg: Reals, is_relative: bool) -> Iterator[_Account]:
    same = tuple(range(elements))
    unturned = circle_deg if is_relative else np.zeros(1)
    turned = circle_deg[np.abs(circle_deg) >= _LEAST_TURN_DEG]
    yield _Account("none", 1, same, unturned)
    yield _Account("size", 1, same, unturned, _SIZES[:: 4 if is_relative else 1])
    if is_relative:
        yield _Account("mirrored", 1, same, circle_deg)
    else:
        yield _Account("mirrored", 0.8, same, unturned)
        yield _Account("mirrored", 0.2, same, turned)
        yield _Account("turned", 1, same, turned)
    pairs = list(itertools.combinations(same, 2))
    for a, b in pairs:
        order = tuple({a: b, b: a}.get(channel, channel) for channel in same)
        yield _Account("order", 0.9 / len(pairs), order, unturned)
    if elements <= _MOST_SHUFFLED:
        orders = [order for order in itertools.permutations(same) if len(_moved(order)) > 2]
        for order in orders:
            yield _Account("order", 0.1 / len(orders), order, unturned)


def _log_evidence(seen: Sightings, positions_m: Reals, account: _Account, sectors: int) -> Reals:
    """With right and with unknown phases, by turn, by size."""
    count, elements = seen.vectors.shape
    stated_deg = seen.azimuths_deg + account.turns_deg[:, None]
    fits = []
    for size in account.sizes:
        gains = seen.vectors / plane_waves(size * positions_m, stated_deg, seen.frequencies_hz)
        right = np.mean(np.abs(gains.mean(axis=2)) ** 2, axis=1)
        gains /= np.sqrt(np.mean(np.abs(gains) ** 2, axis=1, keepdims=True)) + _LEAST_MISFIT**2
        free = np.linalg.svd(gains, compute_uv=False)[:, 0] ** 2 / (count * elements)
        fits.append([right, free])
    # With the error's size integrated out, each complex degree of freedom gives a factor of the
    # misfit. Unknown phases use up one sighting's.
    freedom = np.array([sectors, sectors - 1])[:, None, None]
    misfits = (1 - np.transpose(fits, (1, 2, 0))) * sectors / np.maximum(freedom, 1)
    chances = np.log([_CALIBRATED_SHARE, 1 - _CALIBRATED_SHARE])[:, None, None]
    return chances - freedom * (elements - 1) * np.log(np.minimum(misfits + _LEAST_MISFIT, 1))


def _placed(positions_m: Reals, account: _Account) -> Reals:
    mirror = [1, -1 if account.fault == "mirrored" else 1, 1]
    return positions_m[list(account.order)] * mirror


def _turned(positions_m: Reals, turn_deg: float) -> Reals:
    """The array that gives for each azimuth what this one gives for that azimuth plus the turn."""
    points = (positions_m[:, 0] + 1j * positions_m[:, 1]) * np.exp(1j * np.deg2rad(turn_deg))
    return np.column_stack([points.real, points.imag, positions_m[:, 2]])


def _moved(order: tuple[int, ...]) -> list[int]:
    return [channel for channel, antenna in enumerate(order) if channel != antenna]


def _advice(account: _Account, turn_deg: float, size: float) -> str:
    side = "left" if turn_deg > 0 else "right"
    turned = f"turned {abs(turn_deg):.0f} degrees to the {side}"
    moved = _moved(account.order)
    if account.fault == "mirrored":
        return (
            f"the array is wired the other way round{f', and {turned}' if turn_deg else ''}; "
            "reverse the order of its cables, or check that the azimuths run clockwise"
        )
    if account.fault == "turned":
        return f"the array is {turned}; turn it back, or check which cable is channel 0"
    if account.fault == "size":
        return (
            f"the array is {size:.2f} times as large as described; check its radius or spacing, "
            "and the frequency"
        )
    if len(moved) == 2:
        return f"channels {moved[0]} and {moved[1]} are swapped; swap their cables back"
    if moved:
        cables = ", ".join(f"channel {c} has antenna {account.order[c]}" for c in moved)
        return f"the cables are out of order: {cables}; plug each into its own channel"
    return "no fault was found in the wiring"
