"""The Web Display block."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import messages
from ..angles import difference_deg
from ..arguments import finite_number, number_between, one_of, positive_number, whole_number
from ..array import Samples
from ..clocks import steady_time_s
from ..frequencies import FREQUENCY_KEYS, ByFrequency
from ..maps.latest_bearing import KEYS_READ
from ..web.site import Site
from ..web.sound import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from ..web.view import View
from ._message_block import FieldReader, Listening, read_navigation
from ._python_block import BasicBlock

_read_channel = FieldReader(FREQUENCY_KEYS)
_read_doa = FieldReader(KEYS_READ)
_read_fit = FieldReader(("misfit", "misfit_advice", "geometry_advice"))
_TUNING = {"frequency_hz": positive_number, "gain_db": finite_number}
# The page is drawn no oftener.
_DOA_PERIOD_S = 0.2
# A voice channel, which is wider than a pause in the speech shows; and the share of its output
# rate that a Channel Selector can pass.
_VOICE_HZ, _PASSED_SHARE = 12.5e3, 0.75
# Three circles teach a Response Learner all that it needs.
_CIRCLES = 3
# Half of a Beamformer's tolerance.
_AIM_DEG = 10.0


class web_display(Listening, BasicBlock):
    """Serves a page with the band, the followed signal's bearing and sound, and the map.

    Message ports in: "signals" from a Band Scanner; "doa" from its Bearing Tracker; "fit" from a
    Beamformer on the followed channel; "status" from a radio or a Response Learner; "heading"
    from gpsd Source; "geojson" from a Locator. Those out go to the ports "command" of a Channel
    Selector ("select"), a Beamformer ("beam"), a Locator ("locator"), a radio ("radio") and a
    learner ("learner"). Raises OSError if the TCP port is taken.

    Args:
        port: The TCP port; 0 takes any free one. The attribute `url` is the link to open.
        host: The address to listen on; "0.0.0.0" lets in other devices that have the token.
        token: None or "" is a random one, or on loopback none.
        open_maps: Whether the Bearing Server's three documents can be read without the token.
        sound_rate_hz: If given, there is an input for the followed channel's complex samples.
        site: A server that outlasts the flowgraph, in place of the first four arguments.
    """

    def __init__(
        self,
        port: int = 8080,
        *,
        host: str = "127.0.0.1",
        token: str | None = None,
        open_maps: bool = False,
        sound_rate_hz: float | None = None,
        site: Site | None = None,
    ) -> None:
        if sound_rate_hz is not None:
            number_between("sound_rate_hz", sound_rate_hz, LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
        self._sound_rate_hz, self._open_maps = sound_rate_hz, open_maps
        self._read_s: ByFrequency[list[float]] = ByFrequency(lambda: [-math.inf])
        self._aimed_deg: float | None = None
        self._offered: dict[str, Any] = {}
        super().__init__("web_display", [np.complex64] if sound_rate_hz else None)
        self._show("signals", messages.to_dict, self._take_signals)
        self._show("status", messages.to_dict, View.take_status)
        self._show("fit", _read_fit, View.take_fit)
        self._show("heading", read_navigation, View.take_position)
        self.listen("doa", self._take_doa, sheds=True)
        self.listen("geojson", self._take_map)
        for name in ("select", "beam", "locator", "radio", "learner"):
            self.message_port_register_out(pmt.intern(name))
        self._close: weakref.finalize | None = None
        self._site = site or self._open(host, port, token or None)

    @property
    def port(self) -> int:
        return self._site.address.port

    @property
    def url(self) -> str:
        return self._site.urls[0]

    def start(self) -> bool:
        if self._close:
            try:
                if not self._close.alive:
                    self._site = self._open(*self._site.address, self._site.token)
                gr.logger(self.alias()).info(f"serving {' or '.join(self._site.urls)}")
            except OSError as error:
                self.warn("not serving", error)
        self._site.feed.sound_rate_hz = self._sound_rate_hz
        self._offered = self._commands()
        self._site.commands |= self._offered
        return True

    def stop(self) -> bool:
        for name in self._offered:
            self._site.commands.pop(name, None)
        if self._close:
            self._close()
        return True

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        self._site.feed.hear(input_items[0])
        self.consume(0, len(input_items[0]))
        return 0

    def _open(self, host: str, port: int, token: str | None) -> Site:
        site = Site(host, port, token, self._open_maps)
        self._close = weakref.finalize(self, site.close)
        return site

    def _show(self, port: str, read: Callable[[Any], Any], take: Callable[..., None]) -> None:
        def show(message: Any) -> None:
            fields = read(message)
            with self._site.view() as view:
                take(view, fields, steady_time_s())

        self.listen(port, show, sheds=True)

    def _take_signals(self, view: View, fields: dict[str, Any], now_s: float) -> None:
        before = view.band.window
        view.take_signals(fields, now_s)
        if view.band.window and not (before and before.band == view.band.window.band):
            self._steer(view)
        # A beam stays with a steady source, but loses one that is silent while the vehicle turns.
        if (emitter := view.followed(now_s)) and not emitter.age_s:
            azimuth_deg, aimed_deg = emitter.last.azimuth_deg, self._aimed_deg
            if aimed_deg is None or abs(difference_deg(azimuth_deg, aimed_deg)) > _AIM_DEG:
                self._aimed_deg = azimuth_deg
                self._send("beam", azimuth_deg=azimuth_deg)

    def _take_doa(self, message: Any) -> None:
        read_s, now_s = self._read_s.of(_read_channel(message)), steady_time_s()
        if now_s - read_s[0] >= _DOA_PERIOD_S:
            read_s[0], fields = now_s, _read_doa(message)
            with self._site.view() as view:
                view.take_doa(fields, now_s)

    def _take_map(self, message: Any) -> None:
        fields, document = pmt.car(message), bytes(pmt.u8vector_elements(pmt.cdr(message)))
        with self._site.view() as view:
            view.take_map(messages.to_dict(fields), document)

    def _commands(self) -> dict[str, Any]:
        """Those that some block is connected to obey."""
        commands: dict[str, Any] = {"follow": self._follow}
        for name, port, command in (
            ("clear", "locator", self._clear),
            ("tune", "radio", self._tune),
            ("calibrate", "learner", self._calibrate),
        ):
            if not pmt.is_null(self.to_basic_block().message_subscribers(pmt.intern(port))):
                commands[name] = command
        return commands

    def _follow(self, fields: dict[str, Any]) -> None:
        if "signal_id" not in fields:
            raise ValueError("give a signal_id from /api/signals, or null for none")
        given = fields["signal_id"]
        with self._site.view() as view:
            view.follow(None if given is None else whole_number("signal_id", given))
            self._steer(view)

    def _steer(self, view: View) -> None:
        channel, window, self._aimed_deg = view.band.selection, view.band.window, None
        self._send("locator", command="follow", frequency_hz=channel and channel.frequency_hz)
        if channel and window:
            width_hz = channel.bandwidth_hz
            if self._sound_rate_hz:
                width_hz = min(max(width_hz, _VOICE_HZ), _PASSED_SHARE * self._sound_rate_hz)
            # By its offset, since the selector may not yet have come to a retune's tag.
            offset_hz = channel.frequency_hz - window.band.centre_hz
            self._send("select", offset_hz=offset_hz, bandwidth_hz=width_hz)

    def _clear(self, _: dict[str, Any]) -> None:
        with self._site.view() as view:
            hunt = view.hunt()
        if not hunt:
            raise ValueError("there is no map to clear; follow a signal")
        self._send("locator", command="clear", frequency_hz=hunt[0])

    def _tune(self, fields: dict[str, Any]) -> None:
        checks = {key: _TUNING[one_of("a setting", key, _TUNING)] for key in fields}
        self._send("radio", **{key: check(key, fields[key]) for key, check in checks.items()})

    def _calibrate(self, fields: dict[str, Any]) -> None:
        command = one_of("command", fields.get("command"), ("start", "finish", "cancel"))
        with self._site.view() as view:
            if command == "start" and not view.band.selection:
                raise ValueError("first follow a steady signal to calibrate on")
        self._send("learner", command=command, circles=_CIRCLES if command == "start" else None)

    def _send(self, port: str, **fields: Any) -> None:
        self.message_port_pub(pmt.intern(port), messages.to_pmt(fields))
