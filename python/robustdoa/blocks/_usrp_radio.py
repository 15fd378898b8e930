"""The calls to gr-uhd that make a USRP's channels coherent, in the order that they need."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from ._usrp_presets import B210_CLOCK_HZ, Preset

# Long enough for every channel's commands to reach the radio before they are due.
_COMMAND_LEAD_S, _LEAD_PER_CHANNEL_S = Fraction("0.1"), Fraction("0.025")
_LOCK_TIMEOUT_S, _LOCK_POLL_S = 5.0, 0.05

Setting = TypeVar("Setting")


class Radio:
    """One `uhd.usrp_source` for all channels, which is what makes them start on one sample."""

    def __init__(
        self,
        preset: Preset,
        channels: int,
        device_args: str,
        sample_rate_hz: float,
        clock_source: str,
        time_source: str,
    ) -> None:
        from gnuradio import uhd

        self._uhd, self._preset, self._channels = uhd, preset, range(channels)
        self._lead_s = max(_COMMAND_LEAD_S, _LEAD_PER_CHANNEL_S * channels)
        self.device = uhd.usrp_source(
            _pin_clock(_merge_args(preset.device_args, device_args), sample_rate_hz),
            uhd.stream_args(cpu_format="fc32", channels=list(self._channels)),
        )
        self._boards = range(self.device.get_num_mboards())
        self._set_references(clock_source, time_source)
        self._select_front_ends()
        # A new rate may change the master clock, and with it the time.
        self.device.set_samp_rate(sample_rate_hz)
        self._set_time(time_source)

    def check(self, frequency_hz: float | None, gain_db: float | None) -> None:
        """UHD would clip a value out of range, and carry on."""
        for name, value, get_range in (
            ("frequency_hz", frequency_hz, self.device.get_freq_range),
            ("gain_db", gain_db, self.device.get_gain_range),
        ):
            if value is not None and not get_range(0).start() <= value <= get_range(0).stop():
                raise ValueError(
                    f"{name} must be from {get_range(0).start():g} to {get_range(0).stop():g} on "
                    f"this USRP, not {value:g}"
                )

    def set_gain(self, gain_db: float) -> Fraction:
        """Returns the radio's time by which it has taken effect."""
        for channel in self._channels:
            self.device.set_gain(gain_db, channel)
        return self.now() + self._lead_s  # it may be queued behind a timed tuning

    def tune(self, frequency_hz: float) -> Fraction:
        """Tunes all channels on one clock tick. Returns the radio's time by which it is done."""
        request = self._tune_request(frequency_hz)
        due = self.now() + self._lead_s
        time_spec = self._uhd.time_spec(int(due), float(due % 1))
        self.device.set_command_time(time_spec, self._uhd.ALL_MBOARDS)
        try:
            for channel in self._channels:
                self.device.set_center_freq(request, channel)
        finally:
            self.device.clear_command_time(self._uhd.ALL_MBOARDS)
        # A front end that ignores command times may have taken longer than the lead.
        return max(due, self.now())

    def now(self) -> Fraction:
        now = self.device.get_time_now(0)
        return now.get_full_secs() + Fraction(now.get_frac_secs())

    def _tune_request(self, frequency_hz: float) -> Any:
        request = self._uhd.tune_request(frequency_hz)
        if self._preset.borrows_lo:
            # A channel on another's LO cannot know that LO's rounding error, so it is told the
            # digital shift that makes up for it.
            owner, *borrowers = sorted(self._channels, key=self._borrows_lo)
            result = self.device.set_center_freq(request, owner)
            request = self._uhd.tune_request(frequency_hz)
            request.rf_freq, request.dsp_freq = frequency_hz, result.actual_dsp_freq
            request.rf_freq_policy = request.dsp_freq_policy = request.POLICY_MANUAL
            for channel in borrowers:
                self.device.set_center_freq(request, channel)
        return request

    def _borrows_lo(self, channel: int) -> bool:
        sources = self._preset.lo_sources
        return sources[channel % len(sources)] not in ("internal", "reimport")

    def _set_references(self, clock_source: str, time_source: str) -> None:
        if len(self._boards) > 1 and "internal" in (clock_source, time_source):
            raise ValueError(
                f"{len(self._boards)} USRPs are coherent only on a shared 10 MHz and PPS; connect "
                'both, and set clock_source and time_source to "external"'
            )
        for board in self._boards:
            self.device.set_clock_source(clock_source, board)
            self.device.set_time_source(time_source, board)
        if clock_source != "internal":
            for board in self._boards:
                self._await_lock(board, clock_source)

    def _await_lock(self, board: int, clock_source: str) -> None:
        if "ref_locked" not in self.device.get_mboard_sensor_names(board):
            return
        deadline = time.monotonic() + _LOCK_TIMEOUT_S
        while not self.device.get_mboard_sensor("ref_locked", board).to_bool():
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"USRP {board} has not locked to its {clock_source} clock in "
                    f"{_LOCK_TIMEOUT_S:g} s; check the 10 MHz reference"
                )
            time.sleep(_LOCK_POLL_S)

    def _select_front_ends(self) -> None:
        """LO sources come before any tuning, which would otherwise set the wrong synthesiser."""
        if subdevices := self._preset.subdevices.split():
            # Naming only those in use lets a slot be empty.
            used = subdevices if len(self._boards) > 1 else subdevices[: len(self._channels)]
            for board in self._boards:
                self.device.set_subdev_spec(" ".join(used), board)
        for channel, antenna in self._each_channel(self._preset.antennas):
            self.device.set_antenna(antenna, channel)
        for channel, source in self._each_channel(self._preset.lo_sources):
            self.device.set_lo_source(source, self._uhd.ALL_LOS, channel)
        # An export is switched on last, since a TwinRX's two channels share the switch.
        exports = sorted(self._each_channel(self._preset.lo_exports), key=lambda pair: pair[1])
        for channel, is_exported in exports:
            self.device.set_lo_export_enabled(bool(is_exported), self._uhd.ALL_LOS, channel)

    def _set_time(self, time_source: str) -> None:
        """To Unix time, so that bearings carry it."""
        if time_source == "internal":
            self.device.set_time_now(self._uhd.time_spec(time.time()), self._uhd.ALL_MBOARDS)
        else:  # UHD waits for one pulse, and sets every board on the next
            self.device.set_time_unknown_pps(self._uhd.time_spec(int(time.time()) + 2, 0.0))

    def _each_channel(self, settings: Sequence[Setting]) -> Iterator[tuple[int, Setting]]:
        return zip(self._channels, itertools.cycle(settings), strict=False)


def _pin_clock(device_args: str, sample_rate_hz: float) -> str:
    """Left to UHD, a B210's master clock is halved as two channels start, which doubles its time.

    The fastest that is a power of two above the rate lets all the decimation be half-band.
    """
    if "type=b200" not in device_args.split(",") or "master_clock_rate" in device_args:
        return device_args
    clock_hz = sample_rate_hz * 2 ** max(0, math.floor(math.log2(B210_CLOCK_HZ / sample_rate_hz)))
    return f"{device_args},master_clock_rate={clock_hz:.12g}"


def _merge_args(defaults: str, given: str) -> str:
    """UHD's "key=value,key=value", with the user's values in place of the preset's."""
    pairs = (pair.strip() for pair in f"{defaults},{given}".split(","))
    return ",".join({pair.partition("=")[0].strip(): pair for pair in pairs if pair}.values())
