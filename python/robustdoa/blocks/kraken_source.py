"""The KrakenSDR Source block."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..array import Samples
from ..heimdall.client import Client
from ..heimdall.frames import Frame
from ._python_block import SyncBlock
from ._status_port import STATUS, publish_status

# Each call of `work` has a fixed cost, and wakes the blocks that follow. So it waits for room for a
# batch, and fills that with the frames that come within the wait. By protocol: 110 ms at 2.4 MS/s,
# which is a quarter of a v1 frame, and 55 ms.
_BATCH_SAMPLES = {1: 2**18, 2: 2**17}
_WAIT_S = 0.1


class kraken_source(SyncBlock):
    """Calibrated antenna data from a KrakenSDR's Heimdall server, one complex stream a channel.

    It connects when the flowgraph starts, and again whenever it must. Streams carry `rx_freq`,
    `rx_rate`, `rx_time` and `rx_gap` tags. The message port "status" reports the state, losses
    and clipping, and "command" takes `frequency_hz` and `gain_db`.

    Args:
        protocol: 1 or 2, for Heimdall v1 or v2.
        host: The server's name or IP address.
        data_port, control_port: None is 5000 and 5001 for v1, and 8091 and 8092 for v2.
        channels: How many the server sends.
        frequency_hz: None leaves it as it is.
        gain_db: 0 to 50; for v1 it may be a list, with one for each channel. None leaves it.
        guard_s: How much more to discard once v2's flags say that a calibration has ended.
        downconverter: Whether a v2 radio has the converter that tunes up to 6668 MHz.
    """

    def __init__(
        self,
        protocol: int = 1,
        host: str = "127.0.0.1",
        data_port: int | None = None,
        control_port: int | None = None,
        channels: int = 5,
        frequency_hz: float | None = None,
        gain_db: float | Sequence[float] | None = None,
        *,
        guard_s: float = 0.25,
        downconverter: bool = False,
    ) -> None:
        publish = partial(publish_status, self)
        self._client = Client(
            protocol, host, data_port, control_port, channels, guard_s, downconverter, publish
        )
        self.set_frequency_hz(frequency_hz)
        self.set_gain_db(gain_db)
        super().__init__("kraken_source", None, [np.complex64] * self._client.channels)
        # `work` waits for frames itself. By default the scheduler would sleep 250 ms more after
        # each empty call, and a frame that came meanwhile would wait that out.
        if hasattr(self, "set_blkd_input_timer_value"):  # older releases may not bind it
            self.set_blkd_input_timer_value(1)
        self._frame: Frame | None = None
        self._sent = 0  # samples of that frame
        self._tagged: dict[str, float] = {}
        self.set_output_multiple(_BATCH_SAMPLES[protocol])  # GNU Radio makes room for two
        self.message_port_register_out(STATUS)
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self._obey)

    @property
    def state(self) -> str:
        """As in the latest status message."""
        return self._client.status.state

    @property
    def frames_lost(self) -> int:
        """Dropped by a v1 server or for a slow flowgraph. Calibration pauses do not count."""
        return self._client.status.frames_lost

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        """Returns at once; an `rx_freq` tag marks the first sample at the new frequency."""
        self._client.set_frequency_hz(frequency_hz)

    def set_gain_db(self, gain_db: float | Sequence[float] | None) -> None:
        """Returns at once; status messages show the gains in force."""
        self._client.set_gain_db(gain_db)

    def start(self) -> bool:
        self._tagged.clear()  # blocks connected since the last run have seen no tags
        self._client.start()
        return True

    def stop(self) -> bool:
        self._client.stop()
        self._frame = None
        return True

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        queue, done, room = self._client.queue, 0, len(output_items[0])
        deadline = time.monotonic() + _WAIT_S
        while done < room:
            if self._frame is None:
                wait_s = max(deadline - time.monotonic(), 0)
                self._frame, self._sent = self._client.next_frame(wait_s, room - done), 0
                if self._frame is None:
                    break
                self._tag(self._frame, done)
            frame = self._frame
            count = min(room - done, frame.samples - self._sent)
            width = frame.payload.shape[1] // frame.samples
            piece = frame.payload[:, self._sent * width : (self._sent + count) * width]
            for row, output in zip(piece, output_items, strict=True):
                self._client.wire.decode(row, output[done : done + count])
            done, self._sent = done + count, self._sent + count
            if self._sent == frame.samples:
                queue.recycle(frame.payload)
                self._frame = None
        return done

    def _tag(self, frame: Frame, position: int) -> None:
        tags = {}
        if frame.lost_before != 0:
            tags["rx_gap"] = pmt.from_uint64(frame.lost_before or 0)
        for key, value in (("rx_rate", frame.sample_rate_hz), ("rx_freq", frame.frequency_hz)):
            if self._tagged.get(key) != value:
                self._tagged[key], tags[key] = value, pmt.from_double(value)
        # Only where the count of samples breaks anyway: a host's clock jitters by thousands of
        # samples, which downstream would take for gaps.
        if "rx_gap" in tags or "rx_rate" in tags:
            whole_s, fraction_s = divmod(frame.time_s, 1)
            parts = pmt.from_uint64(int(whole_s)), pmt.from_double(fraction_s)
            tags["rx_time"] = pmt.make_tuple(*parts)
        for key, tag in tags.items():
            for port in range(self._client.channels):
                self.add_item_tag(port, self.nitems_written(port) + position, pmt.intern(key), tag)

    def _obey(self, message: Any) -> None:
        setters: dict[str, Any] = dict.fromkeys(("frequency_hz", "freq"), self.set_frequency_hz)
        setters |= dict.fromkeys(("gain_db", "gain"), self.set_gain_db)
        try:
            command = pmt.to_python(message)
            for key, value in (command if isinstance(command, dict) else dict([command])).items():
                if key in setters:
                    setters[key](value)
        except (RuntimeError, TypeError, ValueError) as error:
            self.logger.warn(f"ignoring the command {message!s:.80}: {error}")
