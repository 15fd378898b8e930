"""The Channel Selector block: blanker, mixer, GNU Radio's filters, and a gate."""

from __future__ import annotations

from gnuradio import filter as filters
from gnuradio import gr
from gnuradio.fft import window

from ..arguments import finite_number, positive_number, whole_between, whole_number
from ..bindings import selection as native
from ..formats.recording import MAX_CHANNELS
from .impulse_blanker import impulse_blanker

#: Of the sample rate. The filter then has a million taps.
NARROWEST_BAND = 2e-5

# The output rate, in bandwidths. At this rate the transition band folds onto itself alone, and the
# noise is nearly white, as the estimator's count of sources assumes.
_OVERSAMPLING = 1.25
_KAISER_BETA = 8.0
# firdes sizes a filter by a rule of thumb that is too short for a Kaiser window, by this factor.
_KAISER_SHORTFALL = 0.7
# Waking a thread costs as much as filtering thousands of samples, so they move in batches.
_BATCH_S, _SHORTEST_BATCH, _LONGEST_BATCH = 0.01, 1024, 32768


class channel_selector(gr.hier_block2):
    """Picks one signal out of the band, alike on all channels, and lowers the sample rate.

    On the output, `rx_freq` is the signal's frequency, `rx_rate` is `output_rate_hz`, and
    `rx_time` allows for the filter's delay. Outputs that would mix samples from both sides of a
    retune or a gap are dropped, and counted in an `rx_gap` tag. The message port "status" is the
    blanker's.

    Args:
        channels: How many complex streams go in and come out, 1 to 64.
        sample_rate_hz: Of the input.
        offset_hz: The signal's frequency less the tuner's.
        bandwidth_hz: The width that passes unchanged. All that is over 0.75 of it from the
            signal's frequency is 80 dB down.
        center_frequency_hz: The tuner's frequency, for a source that sends no `rx_freq` tag.
        blank: Whether to remove impulses first, which the filter would smear.
        decimation: Inputs for each output. None is the most that the bandwidth allows.
    """

    def __init__(
        self,
        channels: int,
        sample_rate_hz: float,
        offset_hz: float,
        bandwidth_hz: float,
        *,
        center_frequency_hz: float | None = None,
        blank: bool = True,
        decimation: int | None = None,
    ) -> None:
        channels = whole_between("channels", channels, 1, MAX_CHANNELS)
        rate_hz = positive_number("sample_rate_hz", sample_rate_hz)
        bandwidth_hz = positive_number("bandwidth_hz", bandwidth_hz)
        if not NARROWEST_BAND * rate_hz <= bandwidth_hz <= rate_hz:
            raise ValueError(
                f"at a sample rate of {rate_hz:g} Hz, bandwidth_hz must be from "
                f"{NARROWEST_BAND * rate_hz:g} to {rate_hz:g}, not {bandwidth_hz:g}"
            )
        decimation = _decimation(rate_hz / bandwidth_hz, decimation)
        taps = _low_pass(bandwidth_hz / rate_hz)

        streams = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("channel_selector", streams, streams)
        self._decimation, self._output_rate_hz = decimation, rate_hz / decimation
        self._farthest_hz = (rate_hz - bandwidth_hz) / 2
        self._blanker = impulse_blanker(channels) if blank else None
        self._mixer = native.channel_mixer(channels, rate_hz, decimation, len(taps))
        self.set_offset_hz(offset_hz)
        self.set_center_frequency_hz(center_frequency_hz)

        front = [stage for stage in (self._blanker, self._mixer) if stage is not None]
        gate = native.channel_gate(channels)
        batch = int(min(max(_BATCH_S * rate_hz, _SHORTEST_BATCH), _LONGEST_BATCH))
        self.message_port_register_hier_out("status")
        if self._blanker is not None:
            self.msg_connect(self._blanker, "status", self, "status")
            self._blanker.set_output_multiple(batch - batch % _SHORTEST_BATCH)
        buffer_samples = 2 * (batch + len(taps))
        for channel in range(channels):
            for stage in front:
                stage.set_min_output_buffer(channel, buffer_samples)
            self.connect(
                *((stage, channel) for stage in (self, *front)),
                filters.fir_filter_ccf(decimation, taps),
                (gate, channel),
                (self, channel),
            )

    def offset_hz(self) -> float:
        return self._offset_hz

    def set_offset_hz(self, offset_hz: float) -> None:
        """Moves to another signal, at the same sample on every channel. It counts as a retune."""
        offset_hz = finite_number("offset_hz", offset_hz)
        if abs(offset_hz) > self._farthest_hz:
            raise ValueError(
                f"offset_hz is {offset_hz:g}, but at this sample rate and bandwidth it reaches "
                f"only {self._farthest_hz:g} Hz either way; retune the radio"
            )
        self._mixer.set_offset_hz(offset_hz)
        self._offset_hz = offset_hz

    def set_center_frequency_hz(self, center_frequency_hz: float | None) -> None:
        """The tuner's frequency, until `rx_freq` next changes. None changes nothing."""
        if center_frequency_hz is not None:
            center_frequency_hz = positive_number("center_frequency_hz", center_frequency_hz)
        self._mixer.set_center_frequency_hz(center_frequency_hz)

    def decimation(self) -> int:
        return self._decimation

    def output_rate_hz(self) -> float:
        return self._output_rate_hz

    def blanked_fraction(self) -> float:
        """The share of input snapshots replaced since the flowgraph started."""
        return 0.0 if self._blanker is None else self._blanker.blanked_fraction()


def _decimation(bandwidths: float, wanted: int | None) -> int:
    """For a sample rate of so many `bandwidths`."""
    most = max(1, int(bandwidths / _OVERSAMPLING))
    decimation = most if wanted is None else whole_number("decimation", wanted)
    if not 1 <= decimation <= most:
        raise ValueError(f"for this bandwidth, decimation must be from 1 to {most}, not {wanted}")
    return decimation


def _low_pass(bandwidth: float) -> list[float]:
    """An odd number of symmetric taps, for a bandwidth given as a share of the sample rate."""
    cutoff, transition = _OVERSAMPLING * bandwidth / 2, (_OVERSAMPLING - 1) * bandwidth
    if cutoff >= 0.5:
        return [1.0]
    return filters.firdes.low_pass(
        1, 1, cutoff, _KAISER_SHORTFALL * transition, window.WIN_KAISER, _KAISER_BETA
    )
