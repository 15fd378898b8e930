"""Where to tune a radio so that a Channel Selector can pick a signal out."""

from __future__ import annotations

from typing import NamedTuple

from .arguments import finite_number, positive_number

# A receiver has a spike at its centre, with skirts, and its filter droops at the edges.
_SPIKE_HZ, _FLAT_SHARE = 10e3, 0.8
_USUAL_OFFSET_HZ = 100e3


class Choice(NamedTuple):
    tuner_hz: float
    #: The signal's frequency less the tuner's.
    offset_hz: float


class TuningPlan:
    """Moves the tuner only when it must, since a coherent radio then calibrates for seconds.

    Args:
        sample_rate_hz: The radio's.
        bandwidth_hz: The signal's.
        lowest_hz, highest_hz: The tuner's range; by default a KrakenSDR's.
    """

    def __init__(
        self,
        sample_rate_hz: float,
        bandwidth_hz: float,
        lowest_hz: float = 24e6,
        highest_hz: float = 1766e6,
    ) -> None:
        bandwidth_hz = positive_number("bandwidth_hz", bandwidth_hz)
        flat_hz = _FLAT_SHARE * positive_number("sample_rate_hz", sample_rate_hz)
        # A signal too wide to fit beside the spike comes as far from it as it can.
        self._farthest_hz = max(flat_hz - bandwidth_hz, 0) / 2
        self._nearest_hz = min(bandwidth_hz / 2 + _SPIKE_HZ, self._farthest_hz)
        self._lowest_hz = positive_number("lowest_hz", lowest_hz)
        self._highest_hz = positive_number("highest_hz", highest_hz)
        self._tuner_hz: float | None = None

    def __call__(self, signal_hz: float) -> Choice:
        """A frequency out of range raises ValueError, and changes nothing."""
        if not self._lowest_hz <= finite_number("signal_hz", signal_hz) <= self._highest_hz:
            raise ValueError(
                f"the radio covers {self._lowest_hz / 1e6:g} to {self._highest_hz / 1e6:g} MHz, "
                f"not {signal_hz / 1e6:g} MHz"
            )
        tuner_hz = self._tuner_hz
        if not (tuner_hz and self._nearest_hz <= abs(signal_hz - tuner_hz) <= self._farthest_hz):
            offset_hz = min(max(_USUAL_OFFSET_HZ, self._nearest_hz), self._farthest_hz)
            side = -1 if signal_hz - offset_hz >= self._lowest_hz else 1
            self._tuner_hz = tuner_hz = float(round(signal_hz + side * offset_hz))
        return Choice(tuner_hz, signal_hz - tuner_hz)
