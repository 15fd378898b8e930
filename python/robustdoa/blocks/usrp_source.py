"""The Coherent USRP Source block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gnuradio import gr

from ..arguments import finite_number, number_between, one_of, positive_number, whole_number
from ._hier_ports import expose_input, expose_output
from ._python_block import free_unused_blocks
from ._usrp_gate import Gate
from ._usrp_presets import PRESETS, Preset
from ._usrp_radio import Radio

_MAX_SETTLING_S = 60


class usrp_source(gr.hier_block2):
    """Coherent streams from one USRP, or from several on a shared 10 MHz and PPS.

    All channels tune on one clock tick. After a change of frequency or gain, samples are discarded
    until the radio has settled; the next has `rx_gap`, `rx_time`, `rx_rate` and `rx_freq` on every
    channel. The message port "command" takes `frequency_hz` and `gain_db`, and "status" reports
    the state and clipping. Phases differ between channels and may change at every start and retune,
    so calibrate.

    Args:
        preset: "b210", "x3x0_ubx", "x3x0_twinrx", "n310", "n310_external_lo" or "other".
        channels: How many streams, over all motherboards.
        frequency_hz, sample_rate_hz, gain_db: The same for all channels.
        device_args: UHD's, such as "serial=..." or "addr0=...,addr1=...".
        clock_source, time_source: UHD's names: "internal", "external", "gpsdo" and so on.
        settling_s: How much to discard after a change has taken effect.
        subdevices: Each motherboard's, in place of the preset's.
        antennas, lo_sources, lo_exports: One for all channels or one for each, likewise.
    """

    def __init__(
        self,
        preset: str,
        channels: int,
        frequency_hz: float,
        sample_rate_hz: float,
        gain_db: float = 0.0,
        *,
        device_args: str = "",
        clock_source: str = "internal",
        time_source: str = "internal",
        settling_s: float = 0.05,
        subdevices: str | None = None,
        antennas: str | Sequence[str] | None = None,
        lo_sources: str | Sequence[str] | None = None,
        lo_exports: Sequence[bool] | None = None,
    ) -> None:
        # Opening a USRP takes seconds, so whatever can be checked is checked first.
        channels = whole_number("channels", channels)
        sample_rate_hz = positive_number("sample_rate_hz", sample_rate_hz)
        positive_number("frequency_hz", frequency_hz)
        finite_number("gain_db", gain_db)
        number_between("settling_s", settling_s, 0, _MAX_SETTLING_S)
        chosen = _choose(preset, channels, sample_rate_hz)
        chosen = replace(
            chosen,
            subdevices=subdevices or chosen.subdevices,
            antennas=_per_channel("antennas", antennas, channels) or chosen.antennas,
            lo_sources=_per_channel("lo_sources", lo_sources, channels) or chosen.lo_sources,
            lo_exports=_per_channel("lo_exports", lo_exports, channels) or chosen.lo_exports,
        )

        outputs = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("usrp_source", gr.io_signature(0, 0, 0), outputs)
        free_unused_blocks()  # an earlier flowgraph may still hold the device
        radio = Radio(chosen, channels, device_args, sample_rate_hz, clock_source, time_source)
        #: The `uhd.usrp_source`, for sensors and for settings that this block does not have.
        self.device = radio.device
        self._gate = Gate(radio, channels, settling_s)
        self._gate.change(frequency_hz, gain_db)
        for channel in range(channels):
            self.connect((self.device, channel), (self._gate, channel), (self, channel))
        expose_input(self, self._gate, "command")
        expose_output(self, self._gate, "status")

    def set_frequency_hz(self, frequency_hz: float) -> None:
        self._gate.change(frequency_hz=frequency_hz)

    def set_gain_db(self, gain_db: float) -> None:
        self._gate.change(gain_db=gain_db)


def _choose(name: str, channels: int, sample_rate_hz: float) -> Preset:
    preset = PRESETS[one_of("preset", name, PRESETS)]
    if channels not in preset.channel_counts:
        fewest, most = min(preset.channel_counts), max(preset.channel_counts)
        counts = f"{fewest} to {most}" if most > fewest else str(most)
        raise ValueError(f"preset {name} gives {counts} coherent channels, not {channels}")
    if sample_rate_hz > preset.max_sample_rate_hz:
        raise ValueError(
            f"sample_rate_hz must be at most {preset.max_sample_rate_hz:g} with preset {name}, "
            f"not {sample_rate_hz:g}"
        )
    return preset


def _per_channel(name: str, given: Any, channels: int) -> list[Any]:
    if given is None:
        return []
    values = given.replace(",", " ").split() if isinstance(given, str) else list(given)
    if len(values) not in (0, 1, channels):
        raise ValueError(
            f"{name} has {len(values)} entries for {channels} channels; give one for all, or one "
            "for each"
        )
    return values
