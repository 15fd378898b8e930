"""The drop-in for gr-krakensdr's `doa_music`, whose parameter names and units it keeps."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import messages
from ..arguments import positive_number, whole_number
from ..array import Array
from ..estimator import MAX_SNAPSHOTS, Estimator
from ..formats import kraken_angles
from ..readings import readings_of, why_no_bearing

_DOA = pmt.intern("doa")
_HIGHEST_MHZ = 3e5
#: The spectrum, the angle and the confidence.
_OUTPUT_FLOATS = (kraken_angles.BINS, 1, 1)


class doa_music(gr.hier_block2):
    """Takes a vector from each antenna, and gives the robust estimator's result in Kraken's terms.

    Output 0 is 360 floats in dB, with bin i at i degrees anticlockwise. Outputs 1 and 2 are the
    angle and a confidence from 0 to 1. The port "doa" sends the DOA Estimator's message. Any of
    them may be left unconnected.

    Args:
        vec_len: Samples in each vector, 1 to 2^22.
        freq: The signal's radio frequency in MHz.
        array_dist: A ring's radius or a line's spacing, in metres.
        num_elements: The number of antennas.
        array_type: "UCA" for a ring, "ULA" for a line.
        signal_dimension: How many sources to fit; 0 counts them.
        ula_convention: A line's angles grow toward antenna 0 in "v1", and away from it in "v2".
    """

    def __init__(
        self,
        vec_len: int = 1048576,
        freq: float = 433.0,
        array_dist: float = 0.5,
        num_elements: int = 5,
        array_type: str = "UCA",
        signal_dimension: int = 1,
        ula_convention: str = "v1",
    ) -> None:
        if not 1 <= (vec_len := whole_number("vec_len", vec_len)) <= MAX_SNAPSHOTS:
            raise ValueError(f"vec_len must be from 1 to {MAX_SNAPSHOTS}, not {vec_len}")
        setup = _Setup(freq, array_dist, num_elements, array_type, signal_dimension, ula_convention)
        elements = setup.estimator.array.elements
        self._finder = _Finder(vec_len, setup)
        self._lock = threading.Lock()
        sizes = [floats * gr.sizeof_float for floats in _OUTPUT_FLOATS]
        super().__init__(
            "doa_music",
            gr.io_signature(elements, elements, vec_len * gr.sizeof_gr_complex),
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
        )
        for channel in range(elements):
            self.connect((self, channel), (self._finder, channel))
        # A plain block's optional outputs must be used in order. Null sinks lift that rule.
        for port, size in enumerate(sizes):
            self.connect((self._finder, port), (self, port))
            self.connect((self._finder, port), blocks.null_sink(size))
        self.message_port_register_hier_out("doa")
        self.msg_connect(self._finder, "doa", self, "doa")

    def set_freq(self, freq: float) -> None:
        self._change(freq=freq)

    def set_array_dist(self, array_dist: float) -> None:
        self._change(array_dist=array_dist)

    def set_array_type(self, array_type: str) -> None:
        self._change(array_type=array_type)

    def _change(self, **changes: Any) -> None:
        with self._lock:
            setup = replace(self._finder.setup, **changes)
            _ = setup.estimator  # raises for a wrong value, before anything changes
            self._finder.setup = setup


@dataclass(frozen=True)
class _Setup:
    freq: float
    array_dist: float
    num_elements: int
    array_type: str
    signal_dimension: int
    ula_convention: str

    @property
    def is_line(self) -> bool:
        return _choice("array_type", self.array_type, "UCA", "ULA") == "ULA"

    @property
    def clockwise(self) -> bool:
        return _choice("ula_convention", self.ula_convention, "v1", "v2") == "v2" and self.is_line

    @cached_property
    def estimator(self) -> Estimator:
        if positive_number("freq", self.freq) > _HIGHEST_MHZ:
            raise ValueError(f"freq is in MHz, and {self.freq} is too high; divide it by 1e6")
        _choice("ula_convention", self.ula_convention, "v1", "v2")
        elements = whole_number("num_elements", self.num_elements)
        shape = Array.linear if self.is_line else Array.circular
        array = shape(elements, positive_number("array_dist", self.array_dist))
        if not 0 <= (sources := whole_number("signal_dimension", self.signal_dimension)) < elements:
            raise ValueError(f"signal_dimension must be from 0 to {elements - 1}, not {sources}")
        return Estimator(array, self.freq * 1e6, sources or None)


class _Finder(gr.sync_block):
    def __init__(self, vec_len: int, setup: _Setup) -> None:
        elements = setup.estimator.array.elements
        super().__init__(
            "doa_music_finder",
            [(np.complex64, (vec_len,))] * elements,
            [(np.float32, (floats,)) for floats in _OUTPUT_FLOATS],
        )
        self.message_port_register_out(_DOA)
        self.setup = setup
        self._window = np.empty((elements, vec_len), np.complex64)
        self._angle_deg = 0.0

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        spectra, angles, confidences = output_items
        for index in range(len(spectra)):
            np.stack([vectors[index] for vectors in input_items], out=self._window)
            spectra[index], confidences[index] = self._estimate(self.nitems_read(0) + index)
            angles[index] = np.float32(self._angle_deg) % 360  # rounding may reach 360
        return len(spectra)

    def _estimate(self, number: int) -> tuple[Any, float]:
        """The spectrum and the confidence. With no bearing, the angle stays as it was."""
        setup, snapshots = self.setup, self._window.shape[1]
        fields = messages.from_result(
            setup.estimator.estimate(self._window),
            offset=number * snapshots,
            snapshots=snapshots,
            frequency_hz=setup.estimator.frequency_hz,
        )
        if not pmt.is_null(self.message_subscribers(_DOA)):
            self.message_port_pub(_DOA, messages.to_pmt(fields))
        readings = readings_of(fields)
        strongest = None if why_no_bearing(fields, readings) else readings[0]
        if strongest:
            self._angle_deg = kraken_angles.angle_deg(strongest.azimuth_deg, setup.clockwise)
        spectrum_db = kraken_angles.spectrum_db(
            fields, strongest, clockwise=setup.clockwise, mirrored=setup.is_line
        )
        return spectrum_db, strongest.confidence if strongest else 0.0


def _choice(name: str, word: Any, *choices: str) -> str:
    for choice in choices:
        if isinstance(word, str) and word.strip().lower() == choice.lower():
            return choice
    raise ValueError(f"{name} must be {' or '.join(choices)}, not {word!r}")
