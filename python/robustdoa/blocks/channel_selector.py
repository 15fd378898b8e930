"""The Channel Selector block: blanker, mixer, filter and gate."""

from __future__ import annotations

from gnuradio import gr

from ..arguments import finite_number, positive_number, whole_between, whole_number
from ..bindings import selection as native
from ..formats.recording import MAX_CHANNELS
from ._hier_ports import expose_input, expose_output
from .impulse_blanker import impulse_blanker

#: Of the sample rate. The filter then has a million taps.
NARROWEST_BAND = 2e-5

# Waking a thread costs as much as filtering thousands of samples, so they move in batches.
_BATCH_S, _SHORTEST_BATCH, _LONGEST_BATCH = 0.025, 1024, 65536


class channel_selector(gr.hier_block2):
    """Picks one signal out of the band, alike on all channels, and lowers the sample rate.

    On the output, `rx_freq` is the signal's frequency, `rx_rate` is `output_rate_hz`, and
    `rx_time` allows for the filter's delay. Outputs that would mix samples from both sides of a
    retune or a gap are dropped, and counted in an `rx_gap` tag. The message port "status" is the
    blanker's. The port "command" takes a pair or a dictionary with `frequency_hz` (or `freq`) or
    `offset_hz`, and `bandwidth_hz`; one that cannot be obeyed is logged and changes nothing.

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
        offset_hz = finite_number("offset_hz", offset_hz)
        decimation = None if decimation is None else whole_number("decimation", decimation)
        self._rate_hz = rate_hz
        self._mixer = native.channel_mixer.make_tunable(
            channels, rate_hz, offset_hz, bandwidth_hz, decimation
        )

        streams = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("channel_selector", streams, streams)
        self._blanker = impulse_blanker(channels) if blank else None
        self.set_center_frequency_hz(center_frequency_hz)

        front = [stage for stage in (self._blanker, self._mixer) if stage is not None]
        back = native.channel_filter(channels), native.channel_gate(channels)
        batch = int(min(max(_BATCH_S * rate_hz, _SHORTEST_BATCH), _LONGEST_BATCH))
        expose_input(self, self._mixer, "command")
        expose_output(self, self._blanker, "status")
        if self._blanker is not None:
            self._blanker.set_output_multiple(batch - batch % _SHORTEST_BATCH)
        for channel in range(channels):
            for stage in front:
                stage.set_min_output_buffer(channel, 2 * batch)
            self.connect(*((stage, channel) for stage in (self, *front, *back, self)))

    def offset_hz(self) -> float:
        return self._mixer.offset_hz()

    def set_offset_hz(self, offset_hz: float) -> None:
        """Moves to another signal, at the same sample on every channel. It counts as a retune."""
        self._mixer.set_offset_hz(finite_number("offset_hz", offset_hz))

    def bandwidth_hz(self) -> float:
        return self._mixer.bandwidth_hz()

    def set_bandwidth_hz(self, bandwidth_hz: float) -> None:
        """The output rate follows it, unless a `decimation` was given. It counts as a retune."""
        self._mixer.set_bandwidth_hz(positive_number("bandwidth_hz", bandwidth_hz))

    def set_center_frequency_hz(self, center_frequency_hz: float | None) -> None:
        """The tuner's frequency, until `rx_freq` next changes. None changes nothing."""
        if center_frequency_hz is not None:
            center_frequency_hz = positive_number("center_frequency_hz", center_frequency_hz)
        self._mixer.set_center_frequency_hz(center_frequency_hz)

    def decimation(self) -> int:
        return self._mixer.decimation()

    def output_rate_hz(self) -> float:
        return self._rate_hz / self.decimation()

    def blanked_fraction(self) -> float:
        """The share of input snapshots replaced since the flowgraph started."""
        return 0.0 if self._blanker is None else self._blanker.blanked_fraction()
