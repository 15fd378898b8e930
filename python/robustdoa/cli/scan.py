"""List every signal in a recording, with its frequency, width, time and bearing.

The antennas' positions, the frequency and the rate come from SigMF metadata, unless flags give
them. Azimuths are degrees clockwise from forward. Ctrl-C lists what has been found so far.
"""

from __future__ import annotations

import argparse
import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from ..angles import Sector
from ..array import Array
from ..formats.readers import complete_name
from ..formats.recording import Recording, Segment, Window, warn
from ..formats.sigmf_annotations import AnnotationFile
from ..formats.sigmf_reader import antenna_segments
from ..message_fields import is_date
from ..scanner import Scan, Scanner
from ..study.band_figure import BandFigure
from ..transmissions import Joiner
from . import _pictures, _recording
from ._calibrated import calibrated
from ._flags import hertz
from ._listing import FORMATS, ORDERS, Listing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _recording.add_arguments(parser)
    parser.add_argument(
        "--calibration", metavar="FILE", help="from robustdoa calibrate, or from gr-doa"
    )
    group = parser.add_argument_group("scanner")
    for flag, about in (("--watch", "list only signals"), ("--ignore", "leave out signals")):
        about += " between these radio frequencies; may be repeated"
        group.add_argument(
            flag, type=hertz, nargs=2, action="append", default=[], metavar=("LO", "HI"), help=about
        )
    group.add_argument(
        "--sector", type=float, nargs=2, metavar=("LO", "HI"), help="azimuths to search, in degrees"
    )
    about = "a power of two from 64 to 16384 (default: about 2.5 kHz a bin)"
    group.add_argument("--bins", type=int, metavar="N", help=about)
    about = "in a window of 256 times --bins snapshots (default: %(default)s)"
    group.add_argument("--max-signals", type=int, default=256, metavar="N", help=about)
    group.add_argument("--no-blank", action="store_true", help="leave impulses in")
    group.add_argument("--elevation", action="store_true", help="find it too; not with a line")
    output = parser.add_argument_group("output")
    about = "json is a line a signal (default: %(default)s)"
    output.add_argument("--format", choices=FORMATS, default="table", help=about)
    output.add_argument("--sort", choices=ORDERS, default="time", help="(default: %(default)s)")
    about = "draw the band, coloured by bearing, as PNG, SVG or PDF"
    output.add_argument("--waterfall", type=Path, metavar="FILE", help=about)
    about = "write SigMF annotations to NAME-signals.sigmf-meta, beside the recording"
    output.add_argument("--annotate", action="store_true", help=about)
    output.add_argument("--overwrite", action="store_true", help="replace either, if it exists")


def run(arguments: argparse.Namespace) -> int:
    if arguments.annotate and (arguments.signal or arguments.bandwidth):
        raise ValueError("annotations describe the whole band; use --watch in place of --signal")
    picture = arguments.waterfall
    figure = picture and _pictures.for_file(picture, arguments.overwrite, "--waterfall")
    first_file = complete_name(Path(arguments.files[0]))
    with (
        _recording.open_named(arguments) as recording,
        closing(Listing(arguments.elevation)) as listing,
    ):
        job = _Job(arguments, recording, listing)
        annotations = arguments.annotate and AnnotationFile(
            recording, first_file, arguments.overwrite
        )
        try:
            job.scan()
            if annotations:
                annotations.write(listing.by_start())
            if job.figure:
                job.figure.draw(figure, f"{first_file.name}: {listing.count:,} signals")
                _pictures.save(figure, picture)
        finally:  # whatever stopped it, what was found is not lost
            if job.has_begun:
                for line in listing.lines(arguments.format, arguments.sort):
                    print(line)
    return 0


class _Job:
    """Scans a recording into a listing and, if one is wanted, a figure."""

    def __init__(
        self, arguments: argparse.Namespace, recording: Recording, listing: Listing
    ) -> None:
        self._arguments, self._recording, self._listing = arguments, recording, listing
        self._settings = _recording.settings(arguments, recording)
        if not recording.sample_rate_hz:
            raise ValueError(
                f"{recording.name} does not give the sample rate; add --sample-rate HZ"
            )
        self._rate_hz = recording.sample_rate_hz
        self._segments = antenna_segments(recording)
        self._scanner = functools.lru_cache(maxsize=2)(self._new_scanner)
        self._warn_once: Callable[[str], None] = functools.cache(
            lambda text: warn(f"{recording.name}: {text}")
        )
        self._require_watch_in_band()
        self.has_begun = False
        self.figure: BandFigure | None = None
        if arguments.waterfall:
            tunings = len({segment.frequency_hz for segment in self._segments})
            self.figure = BandFigure(recording.snapshots / self._rate_hz, self._rate_hz, tunings)

    def scan(self) -> None:
        windows = self._windows()
        if self._arguments.calibration is not None:
            windows = calibrated(windows, self._recording, self._arguments.calibration)
        with _recording.progress_bar(self._recording) as bar:
            for segment, own in itertools.groupby(windows, lambda window: window.segment):
                for end in self._scan_segment(segment, own):
                    self.has_begun = True
                    bar.update(end - bar.n)
        if not self.has_begun:
            least = self._scanner(*self._settings[self._segments[0]]).min_samples
            raise ValueError(
                f"a scan needs {least} snapshots with no gap or retune, and {self._recording.name} "
                "has fewer; lower --bins, or use robustdoa estimate"
            )

    def _new_scanner(self, array: Array, centre_hz: float) -> Scanner:
        flags = self._arguments
        return Scanner(
            array,
            centre_hz,
            self._rate_hz,
            bins=flags.bins,
            watch_hz=flags.watch,
            ignore_hz=flags.ignore,
            sector_deg=flags.sector,
            max_signals=flags.max_signals,
            blank=not flags.no_blank,
            elevation=flags.elevation,
        )

    def _require_watch_in_band(self) -> None:
        centres_hz, reach_hz = [hz for _, hz in self._settings.values()], self._rate_hz / 2
        lowest_hz, highest_hz = min(centres_hz) - reach_hz, max(centres_hz) + reach_hz
        watched = self._arguments.watch
        if watched and all(max(ends) < lowest_hz or min(ends) > highest_hz for ends in watched):
            raise ValueError(
                f"--watch lies outside the {lowest_hz / 1e6:.9g} to {highest_hz / 1e6:.9g} MHz of "
                f"{self._recording.name}; give radio frequencies, with M for MHz"
            )

    def _windows(self) -> Iterator[Window]:
        """They overlap as the scanner asks, and the last of a segment is as short as need be."""
        for segment in self._segments:
            scanner = self._scanner(*self._settings[segment])
            stop = max(segment.stop - scanner.overlap, segment.start + 1)
            for start in range(segment.start, stop, scanner.window - scanner.overlap):
                count = min(scanner.window, segment.stop - start)
                yield Window(segment, start, self._recording.read(start, count))

    def _scan_segment(self, segment: Segment, windows: Iterator[Window]) -> Iterator[int]:
        """Gives the end of each window as it is done."""
        array, centre_hz = self._settings[segment]
        scanner, rate_hz = self._scanner(array, centre_hz), self._rate_hz
        lowest_deg, highest_deg = self._arguments.sector or array.default_sector_deg
        sector = Sector(lowest_deg, highest_deg - lowest_deg)
        time_s = segment.time_at(0, rate_hz)
        epoch_s = time_s if time_s is not None and is_date(time_s) else None
        usable = (window for window in windows if window.samples.shape[1] >= scanner.min_samples)
        joiner = None
        try:
            for window, after in itertools.pairwise(itertools.chain(usable, [None])):
                assert window
                start_s = window.offset / rate_hz
                scan = scanner.scan(
                    window.samples,
                    waterfall=bool(self.figure),
                    follows=bool(joiner),
                    followed=bool(after),
                )
                joiner = joiner or Joiner(sector, rate_hz / scanner.bins, scan.row_s)
                self._listing.add(joiner.add(scan, start_s), epoch_s)
                if self.figure:
                    self.figure.add(scan, centre_hz, start_s, sector)
                for doubt in _doubts(scan):
                    self._warn_once(doubt)
                yield window.offset + window.samples.shape[1]
        finally:
            if joiner:
                self._listing.add(joiner.finish(), epoch_s)
        if not joiner and len(self._segments) > 1:
            self._warn_once(f"stretches of under {scanner.min_samples} snapshots were left out")


def _doubts(scan: Scan) -> Iterator[str]:
    if scan.clipped_channels:
        yield "it is clipped, so some of the signals may be the receiver's own"
    for channel in scan.bad_channels:
        yield f"channel {channel} is dead in places, and was left out there"
    if scan.truncated:
        yield "in places only the strongest signals are listed; raise --max-signals"
    if scan.status not in ("ok", "no_signal"):
        yield f"parts could not be scanned: {scan.status.replace('_', ' ')}"
