"""The station's flowgraph.

source -+- Band Scanner - Bearing Tracker - Locator      all to the Web Display
        +- Channel Selector -+- Beamformer, for the sound and the misfit
        |                    +- Response Learner
        +- SigMF Array Sink
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..array import Array
from ..blocks.apply_calibration import apply_calibration
from ..blocks.band_scanner import band_scanner
from ..blocks.beamformer import beamformer
from ..blocks.bearing_tracker import bearing_tracker
from ..blocks.channel_selector import channel_selector
from ..blocks.drive_simulator import drive_simulator
from ..blocks.gpsd_source import gpsd_source
from ..blocks.kraken_source import kraken_source
from ..blocks.locator import locator
from ..blocks.response_learner import response_learner
from ..blocks.sigmf_sink import sigmf_sink
from ..blocks.sigmf_source import sigmf_source
from ..blocks.web_display import web_display
from ..estimator import MAX_SNAPSHOTS
from ..formats.response_file import read_response
from ..maps.hunt import Hunts
from ..web.site import Site
from . import demo
from .settings import Settings

# The page is drawn this often. Shorter windows would only give the tracker more to do.
_WINDOW_S = 0.2
# The followed channel: its rate, its first width, and the beamformer's window in it.
_CHANNEL_RATE_HZ, _CHANNEL_HZ, _BEAM_SNAPSHOTS = 24e3, 12.5e3, 2048
# Each call of a block written in Python has a fixed cost, so their samples come in batches.
_BATCH_S, _LONGEST_BATCH = 0.08, 2**16


class Receiver(gr.top_block):
    """Raises ValueError, TypeError or OSError if the settings describe nothing that can run.

    Args:
        folder: What the settings' relative paths start from.
        response_path: The antennas' learned response, which is used if it is there and theirs.
        hunts: The bearings so far, which outlast a flowgraph.

    Attributes:
        radio: The source, if it can be tuned.
        rate_hz: The source's sample rate, as the flowgraph was built for.
        truth: The demo's transmitter.
        response_note: A sentence on the learned response, if there is one.
    """

    def __init__(
        self, settings: Settings, site: Site, folder: Path, response_path: Path, hunts: Hunts
    ) -> None:
        super().__init__("station")
        self.radio: Any = None
        self.truth: dict[str, Any] | None = None
        self.response_note = ""
        self._frequency_hz, self.rate_hz = settings.frequency_hz, settings.sample_rate_hz
        source, plain = self._open_source(settings, folder)
        self._channels = plain.elements
        array, tuning = self._learned(plain, response_path), (self._frequency_hz, self.rate_hz)
        navigator = source
        if self.radio:
            navigator = None if settings.gpsd is None else gpsd_source(**settings.gpsd)
            streams = [(source, channel) for channel in range(self._channels)]
        else:
            streams = self._paced(source)
        if settings.calibration:
            path = folder / Path(settings.calibration).expanduser()
            streams = self._feed(streams, apply_calibration(self._channels, path))

        window = min(2 ** round(math.log2(_WINDOW_S * self.rate_hz)), MAX_SNAPSHOTS)
        scanner = band_scanner(
            array, *tuning, window=window, bins=demo.BINS if self.truth else None
        )
        hunter = locator(mounting_sigma_deg=settings.mounting_sigma_deg, hunts=hunts)
        tracker = bearing_tracker(
            settings.heading_deg,
            station_id=settings.name,
            latitude_deg=settings.latitude_deg,
            longitude_deg=settings.longitude_deg,
            # Played headings keep pace with their samples, however slow the computer is.
            same_clock=not self.radio,
            **({} if self.radio else {"heading_timeout_s": None}),  # type: ignore[arg-type]
        )
        self.recorder = sigmf_sink(None, plain, *tuning, datatype="ci16" if self.radio else "cf32")
        decimation = max(int(self.rate_hz // _CHANNEL_RATE_HZ), 1)
        rate_hz = self.rate_hz / decimation
        self._selector = selector = channel_selector(
            self._channels,
            self.rate_hz,
            self.rate_hz / 4,  # until a signal is followed; DC offsets would pass for a misfit
            _CHANNEL_HZ,
            center_frequency_hz=self._frequency_hz,
            decimation=decimation,
        )
        beam = beamformer(array, self._frequency_hz, _BEAM_SNAPSHOTS, [0], "azimuth_deg")
        self.learner = response_learner(plain, None, rate_hz, response_path, at_start=False)
        display = web_display(sound_rate_hz=rate_hz, site=site)

        self.recorder.set_output_multiple(min(int(_BATCH_S * self.rate_hz), _LONGEST_BATCH))
        for block in (self.learner, display):
            block.set_output_multiple(int(_BATCH_S * rate_hz))
        self._feed(streams, scanner)
        self._feed(streams, self.recorder)
        channel = self._feed(streams, selector)
        self._feed(channel, beam)
        self._feed(channel, self.learner)
        self.connect(beam, display)
        links = [
            (scanner, "signals", display, "signals"),
            (scanner, "doa", tracker, "doa"),
            (tracker, "doa", hunter, "doa"),
            (tracker, "doa", display, "doa"),
            (hunter, "geojson", display, "geojson"),
            (beam, "doa", display, "fit"),
            (display, "beam", beam, "command"),
            (self.learner, "status", display, "status"),
            (display, "select", selector, "command"),
            (display, "locator", hunter, "command"),
            (display, "learner", self.learner, "command"),
        ]
        if self.radio:
            links.append((source, "status", display, "status"))
        if navigator:
            listeners = tracker, display, self.recorder, self.learner
            links += [(navigator, "position", each, "heading") for each in listeners]
        for link in links:
            self.msg_connect(*link)

    def close(self) -> None:
        """Stops it for good, and lets go of its blocks."""
        self.learner.cancel()  # half a circle must not replace a whole one's response
        self.stop()
        self.wait()
        self.disconnect_all()

    def _open_source(self, settings: Settings, folder: Path) -> tuple[Any, Array]:
        array = settings.antennas()
        if settings.source == "recording":
            played = sigmf_source(folder / Path(settings.recording or "").expanduser(), repeat=True)
            self._frequency_hz = played.frequency_hz() or self._frequency_hz
            self.rate_hz = played.sample_rate_hz() or self.rate_hz
            array = array or played.array()
            if array.elements != played.channels():
                raise ValueError(
                    f"the array must have the recording's {played.channels()} antennas"
                )
            return played, array
        if array is None:
            raise ValueError("describe the array first")
        tuning: dict[str, Any] = {"frequency_hz": self._frequency_hz, "gain_db": settings.gain_db}
        if settings.source == "demo":
            drive = demo.make_drive(array, self._frequency_hz)
            self.rate_hz, self.truth = demo.RATE_HZ, demo.truth(drive)
            return drive_simulator(drive), array
        if settings.source == "kraken":
            self.radio = kraken_source(channels=array.elements, **tuning, **settings.kraken)
        else:
            from ..blocks.usrp_source import usrp_source  # which needs UHD

            tuning |= {"preset": "other", "sample_rate_hz": self.rate_hz, **settings.usrp}
            self.radio = usrp_source(channels=array.elements, **tuning)
        return self.radio, array

    def _learned(self, array: Array, path: Path) -> Array:
        if path.exists():
            try:
                array = array.with_response(read_response(path))
                self.response_note = "The antennas' learned response is in use."
            except (ValueError, OSError) as error:
                self.response_note = f"The learned response is not used: {error}"
        return array

    def _paced(self, source: Any) -> list[Any]:
        """One throttle holds back every channel, since all are read together."""
        throttle = blocks.throttle(gr.sizeof_gr_complex, self.rate_hz, True)
        self.connect((source, 0), throttle)
        return [(throttle, 0), *((source, channel) for channel in range(1, self._channels))]

    def _feed(self, streams: list[Any], block: Any) -> list[Any]:
        """Gives the block's own streams."""
        for channel, stream in enumerate(streams):
            self.connect(stream, (block, channel))
        return [(block, channel) for channel in range(self._channels)]
