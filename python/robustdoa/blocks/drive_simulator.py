"""The Drive Simulator block."""

from __future__ import annotations

import numpy as np
import pmt

from .. import messages
from ..array import Samples
from ..drive import Drive
from ._python_block import SyncBlock

_POSITION = pmt.intern("position")
# Reports leave with their samples, so this bounds how early they come.
_LONGEST_RUN_S = 0.05


class drive_simulator(SyncBlock):
    """Plays a `drive.Drive` on one complex stream an element, as fast as it is read.

    The port "position" sends what a gpsd Source in the vehicle would. The first sample has
    `rx_freq`, `rx_rate` and `rx_time` tags.
    """

    def __init__(self, drive: Drive) -> None:
        if not isinstance(drive, Drive):
            raise TypeError(f"drive must be a robustdoa.drive.Drive, not {type(drive).__name__}")
        #: The truth to hold bearings against.
        self.drive = drive
        self._tagged = False
        super().__init__("drive_simulator", None, [np.complex64] * drive.scene.array.elements)
        self.message_port_register_out(_POSITION)

    def start(self) -> bool:
        self._tagged = False  # blocks connected since the last run have seen no tags
        return True

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        drive, scene = self.drive, self.drive.scene
        if not self._tagged:
            self._tagged, (whole_s, part_s) = True, divmod(drive.start_time_s + drive.time_s, 1)
            for key, value in (
                ("rx_freq", pmt.from_double(scene.frequency_hz)),
                ("rx_rate", pmt.from_double(scene.sample_rate_hz)),
                ("rx_time", pmt.make_tuple(pmt.from_uint64(int(whole_s)), pmt.from_double(part_s))),
            ):
                for port in range(len(output_items)):
                    self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
        count = min(len(output_items[0]), 1 + int(_LONGEST_RUN_S * scene.sample_rate_hz))
        drive.fill([output[:count] for output in output_items])
        for report in drive.reports():
            self.message_port_pub(_POSITION, messages.to_pmt(report))
        return count
