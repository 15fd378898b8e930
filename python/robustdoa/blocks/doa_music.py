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
from ..arguments import FileName, positive_number, whole_between, whole_number
from ..array import Array
from ..estimator import MAX_SNAPSHOTS, Estimator
from ..formats import kraken_angles
from ..formats.response_file import read_response
from ..readings import Reading, readings_of
from ..response import Response
from ..result import Result
from ._hier_ports import expose_output
from ._python_block import SyncBlock

_DOA = pmt.intern("doa")
_HIGHEST_MHZ = 3e5
_BATCH_SAMPLES, _BATCH_VECTORS = 1 << 16, 32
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
        response: The antennas' learned response, or its file.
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
        response: Response | FileName | None = None,
    ) -> None:
        vec_len = whole_between("vec_len", vec_len, 1, MAX_SNAPSHOTS)
        if not isinstance(response, Response):
            response = read_response(response) if response else None
        setup = _Setup(
            freq, array_dist, num_elements, array_type, signal_dimension, ula_convention, response
        )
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
        expose_output(self, self._finder, "doa")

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
    response: Response | None

    @cached_property
    def is_line(self) -> bool:
        return _choice("array_type", self.array_type, "UCA", "ULA") == "ULA"

    @cached_property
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
        sources = whole_between("signal_dimension", self.signal_dimension, 0, elements - 1)
        return Estimator(array.with_response(self.response), self.freq * 1e6, sources or None)

    @cached_property
    def bins(self) -> kraken_angles.Bins:
        grid_deg = self.estimator.grid_deg
        return kraken_angles.Bins(grid_deg, clockwise=self.clockwise, mirrored=self.is_line)


class _Finder(SyncBlock):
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
        # A call into Python costs as much as a short vector's estimate, so a block that has fallen
        # behind must find many waiting. GNU Radio sizes the buffers by this, before `start`.
        self.set_output_multiple(min(max(_BATCH_SAMPLES // vec_len, 1), _BATCH_VECTORS))

    def start(self) -> bool:
        self.set_output_multiple(1)  # so that no vector waits for others
        return True

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        spectra, angles, confidences = output_items
        is_heard = not pmt.is_null(self.message_subscribers(_DOA))
        for index in range(len(spectra)):
            for channel, vectors in enumerate(input_items):
                self._window[channel] = vectors[index]
            setup = self.setup
            result = setup.estimator.estimate(self._window)
            if is_heard:
                self._publish(result, self.nitems_read(0) + index, setup.estimator.frequency_hz)
            if strongest := _strongest(result):  # with none, the angle stays as it was
                angle_deg = kraken_angles.angle_deg(strongest.azimuth_deg, setup.clockwise)
                self._angle_deg = float(np.float32(angle_deg)) % 360  # rounding may reach 360
            spectra[index] = setup.bins.spectrum_db(result.spectrum_db, strongest)
            angles[index] = self._angle_deg
            confidences[index] = strongest.confidence if strongest else 0.0
        return len(spectra)

    def _publish(self, result: Result, number: int, frequency_hz: float) -> None:
        snapshots = self._window.shape[1]
        fields = messages.from_result(
            result, offset=number * snapshots, snapshots=snapshots, frequency_hz=frequency_hz
        )
        self.message_port_pub(_DOA, messages.to_pmt(fields))


def _strongest(result: Result) -> Reading | None:
    """None unless it is measured."""
    fields = {
        "grid_deg": result.grid_deg,
        "azimuths_deg": result.azimuths_deg[:1].tolist(),
        "sigmas_deg": result.sigmas_deg[:1].tolist(),
    }
    return next((reading for reading in readings_of(fields) if not reading.doubt), None)


def _choice(name: str, word: Any, *choices: str) -> str:
    for choice in choices:
        if isinstance(word, str) and word.strip().lower() == choice.lower():
            return choice
    raise ValueError(f"{name} must be {' or '.join(choices)}, not {word!r}")
