"""The study's scenes: those of Li et al., and others that differ from theirs in one respect."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..array import SPEED_OF_LIGHT_M_PER_S, Array
from ..simulator import Scene, Simulator, Source, Truth

#: A wavelength is then one metre.
FREQUENCY_HZ = SPEED_OF_LIGHT_M_PER_S
SOURCES = 2

_PAPER: dict[str, Any] = {
    "array": Array.linear(10, 0.5),
    "snapshots": 30,
    "snr_db": 10,
    "impulse_rate": 0.1,
    "impulse_db": 20,
}
_FIRST_OF_CLOSE_PAIR_DEG = -10.8


@dataclass(frozen=True)
class Experiment:
    """The paper's scene with `changes`, as `variable` runs through `values`."""

    name: str
    title: str
    #: A field of `Scene`, "snapshots" or "separation_deg".
    variable: str
    axis_label: str
    values: tuple[float, ...]
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return {**_PAPER, **self.changes}

    def draw(
        self, value: float, trial: int, seed: int = 0, tuning: bool = False
    ) -> tuple[Scene, Truth]:
        """One trial, which depends on these arguments alone. No seed gives a `tuning` trial."""
        point = zlib.crc32(f"{self.name} {float(value)}".encode())
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(tuning, point, trial)))
        settings = {**self.settings, self.variable: value}
        snapshots, separation_deg = settings.pop("snapshots"), settings.pop("separation_deg", None)
        if separation_deg is not None:
            azimuths_deg = _FIRST_OF_CLOSE_PAIR_DEG + np.array([0, separation_deg])
        elif settings["array"].is_linear:
            azimuths_deg = rng.uniform([-10, 20], [0, 30])
        else:
            azimuths_deg = np.cumsum(rng.uniform([0, 60], [360, 180])) % 360
        sources = [Source(float(azimuth)) for azimuth in azimuths_deg]
        scene = Scene(frequency_hz=FREQUENCY_HZ, sources=sources, **settings)
        return scene, Simulator(scene, int(rng.integers(2**63))).take_with_truth(snapshots)


_SNRS_DB = (-5, 0, 5, 10, 15, 20, 30)
_RATE = "Share of samples hit"

EXPERIMENTS = {
    experiment.name: experiment
    for experiment in (
        Experiment("snr", "Independent sources", "snr_db", "SNR (dB)", _SNRS_DB),
        Experiment(
            "snapshots", "Window length", "snapshots", "Snapshots", (5, 10, 20, 50, 100, 200)
        ),
        Experiment(
            "outliers", "Outlier probability", "impulse_rate", _RATE, (0, 0.05, 0.1, 0.2, 0.3, 0.4)
        ),
        Experiment(
            "separation",
            "Close sources",
            "separation_deg",
            "Separation (degrees)",
            (0.5, 1, 2, 3, 4, 6, 8, 10),
        ),
        Experiment(
            "coherent", "Coherent sources", "snr_db", "SNR (dB)", _SNRS_DB, {"coherent": True}
        ),
        Experiment(
            "ring",
            "5-element ring, 128 snapshots",
            "snr_db",
            "SNR (dB)",
            (0, 5, 10, 20, 30),
            {"array": Array.circular(5, 0.36), "snapshots": 128},
        ),
        Experiment(
            "whole-array",
            "Impulses on all elements at once",
            "impulse_rate",
            _RATE,
            (0.05, 0.1, 0.2, 0.3, 0.4),
            {"impulse_kind": "snapshot"},
        ),
        Experiment(
            "directional",
            "Impulses as a plane wave from 50°",
            "impulse_db",
            "Impulse power over a source's (dB)",
            (0, 10, 20, 30, 40),
            {"impulse_kind": "directional", "impulse_azimuth_deg": 50},
        ),
        Experiment(
            "alpha-stable",
            "Alpha-stable noise",
            "noise_alpha",
            "Alpha (2 is Gaussian)",
            (1, 1.2, 1.4, 1.6, 1.8, 2),
            {"impulse_rate": 0},
        ),
        Experiment(
            "eight-bit",
            "8-bit clipping",
            "full_scale_db",
            "Full scale over a source's amplitude (dB)",
            (0, 6, 12, 18, 30, 42),
            {"eight_bit": True},
        ),
    )
}
