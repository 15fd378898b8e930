"""SigMF recordings: interleaved files, collections and archives, with the `spatial` extension."""

from __future__ import annotations

import bisect
import cmath
import copy
import hashlib
import math
import tarfile
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from .recording import Positions, Recording, Segment, Window, agreed_hz, warn
from .sigmf_metadata import Capture, Metadata, parse_collection, parse_metadata
from .streams import Extent, Run, Stream, StreamRecording

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
MAX_METADATA_BYTES = 64 << 20
# Hashing a longer file would hold up its first bearing.
_MOST_HASHED_BYTES, _HASH_PIECE_BYTES = 128 << 20, 1 << 16

#: Finds a file by its name, on disk or in an archive.
_Folder = Callable[[str], Extent]


class CalibrationSegment(Segment):
    """A capture marked `spatial:calibration`: fit to calibrate on, but not for bearings."""


def antenna_segments(recording: Recording) -> list[Segment]:
    """Its segments less the calibration captures, with a warning if there are any."""
    kept = [s for s in recording.segments if not isinstance(s, CalibrationSegment)]
    if not kept:
        raise ValueError(
            f"{recording.name} holds only captures marked spatial:calibration, which are no "
            "antenna data; give it to `robustdoa calibrate`"
        )
    if left_out := recording.snapshots - sum(s.stop - s.start for s in kept):
        warn(f"{recording.name}: {left_out} snapshots marked spatial:calibration were left out")
    return kept


class _SigmfRecording(StreamRecording):
    def windows(self, snapshots: int, hop: int | None = None) -> Iterator[Window]:
        antennas = copy.copy(self)
        antennas.segments = antenna_segments(self)
        return Recording.windows(antennas, snapshots, hop)


class _Part(NamedTuple):
    """One metadata file and its samples."""

    metadata: Metadata
    stream: Stream


def open_files(paths: Sequence[Path]) -> Recording:
    """One recording, or one a channel, by the names of their metadata files."""
    parts = [_read_part(_on_disk(path.parent), path.name) for path in paths]
    if len(parts) > 1 and any(part.metadata.channels > 1 for part in parts):
        raise ValueError("several SigMF files must hold one channel each; give these one at a time")
    return _join(str(paths[0]), parts)


def open_collection(path: Path) -> Recording:
    return _open_collection(str(path), _on_disk(path.parent), path.name)


def open_archive(path: Path) -> Recording:
    """Reads the members where they lie; nothing is unpacked."""
    members = _archive_members(path)

    def folder(name: str) -> Extent:
        if name not in members:
            raise ValueError(f"{path} lacks {name}; if it is truncated, copy it again")
        return members[name]

    collections = [name for name in members if name.endswith(COLLECTION)]
    if len(collections) == 1:
        return _open_collection(str(path), folder, collections[0])
    names = [name for name in members if name.endswith(META)]
    if not names:
        raise ValueError(f"{path} holds no {META} file; if it is truncated, copy it again")
    parts = [_read_part(folder, name) for name in names]
    if len(parts) > 1 and not _numbered(parts):
        raise ValueError(
            f"{path} holds {len(parts)} recordings, and neither a collection nor their "
            "spatial:channel_index makes them one array; unpack it with tar and name one"
        )
    return _join(str(path), parts)


def _on_disk(directory: Path) -> _Folder:
    return lambda name: Extent.of_file(directory / name)


def _archive_members(path: Path) -> dict[str, Extent]:
    size, members = Extent.of_file(path).size, {}
    try:
        with tarfile.open(path, "r:") as archive:
            for member in archive:
                name = PurePosixPath(member.name).name
                if not member.isfile() or name.startswith("._"):  # macOS adds a twin of each file
                    continue
                if member.issparse() or (name in members and ".sigmf-" in name):
                    raise ValueError(f"{path}: {name} is sparse or repeated; unpack it with tar")
                present = min(member.size, size - member.offset_data)
                members[name] = Extent(path, member.offset_data, present)
    except tarfile.TarError as error:
        if not members:
            raise ValueError(
                f"{path} is not a plain tar archive ({error}); if it is compressed, unpack it"
            ) from None
        warn(f"{path} is truncated; reading what is whole")
    return members


def _open_collection(label: str, folder: _Folder, name: str) -> Recording:
    collection = parse_collection(_read_metadata(folder, name), name)
    parts = [
        _read_part(folder, base.removesuffix(META) + META, digest)
        for base, digest in collection.streams
    ]
    return _join(label, parts, collection.geometry)


def _read_metadata(folder: _Folder, name: str) -> bytes:
    extent = folder(name)
    if extent.size > MAX_METADATA_BYTES:
        raise ValueError(f"{name} is over the limit of {MAX_METADATA_BYTES >> 20} MiB for metadata")
    with extent.path.open("rb") as file:
        file.seek(extent.offset)
        return file.read(extent.size)


def _read_part(folder: _Folder, name: str, sha512: str | None = None) -> _Part:
    text = _read_metadata(folder, name)
    if sha512 and sha512.lower() != hashlib.sha512(text).hexdigest():
        warn(f"{name} has changed since its collection was written")
    metadata = parse_metadata(text, name)
    data_name = name[: -len(META)] + DATA
    try:
        extent = folder(metadata.dataset or data_name)
    except ValueError:  # an archive may hold a dataset under the regular name
        extent = folder(data_name)
    samples = extent._replace(size=max(0, extent.size - metadata.trailing_bytes))
    skipped = accumulate(capture.header_bytes for capture in metadata.captures)
    runs = [
        Run(capture.start, header_bytes, cmath.rect(1, -math.radians(capture.phase_offset_deg)))
        for capture, header_bytes in zip(metadata.captures, skipped, strict=True)
    ]
    label = metadata.dataset or data_name
    stream = Stream(label, samples, metadata.component, metadata.channels, runs)
    # Any other cut shows in the size. One between two snapshots shows in the hash alone.
    snapshots, spare_bytes = stream.count_snapshots()
    if snapshots and not spare_bytes and _differs(extent, metadata.sha512):
        warn(f"{label} does not match core:sha512, so it is truncated or has been changed")
    return _Part(metadata, stream)


def _differs(extent: Extent, sha512: str | None) -> bool:
    if sha512 is None or extent.size > _MOST_HASHED_BYTES:
        return False
    digest = hashlib.sha512()
    with extent.path.open("rb") as file:
        file.seek(extent.offset)
        for done in range(0, extent.size, _HASH_PIECE_BYTES):
            digest.update(file.read(min(_HASH_PIECE_BYTES, extent.size - done)))
    return digest.hexdigest() != sha512.lower()


def _numbered(parts: Sequence[_Part]) -> bool:
    """Whether each part says where in the array it belongs."""
    indices = {part.metadata.channel_index for part in parts}
    return None not in indices and len(indices) == len(parts)


def _join(name: str, parts: list[_Part], geometry: Positions | None = None) -> Recording:
    """The parts as one recording. `geometry` serves those that give none."""
    if len({part.stream.extent for part in parts}) < len(parts):
        raise ValueError(f"{name}: a recording is named twice; give each channel's once")
    if _numbered(parts):
        parts = sorted(parts, key=lambda part: part.metadata.channel_index or 0)
        firsts = [part.metadata.channel_index or 0 for part in parts]
    else:
        firsts = [0, *accumulate(part.metadata.channels for part in parts[:-1])]
    rate_hz = agreed_hz(name, "sample rate", [part.metadata.sample_rate_hz for part in parts])
    timelines = [
        _segments(part, first, geometry, rate_hz) for part, first in zip(parts, firsts, strict=True)
    ]
    starts = sorted({segment.start for timeline in timelines for segment in timeline})
    segments = [_joint_segment(name, start, timelines, rate_hz) for start in starts]
    recording = _SigmfRecording(name, [part.stream for part in parts], rate_hz, segments)
    recording.navigation = max((part.metadata.navigation for part in parts), key=len)
    return recording


def _segments(
    part: _Part, first_element: int, geometry: Positions | None, rate_hz: float | None
) -> list[Segment]:
    """One part's captures, merged wherever one merely continues the last."""
    captures, channels = part.metadata.captures, part.metadata.channels
    geometry = geometry or next(
        (capture.geometry for capture in captures if capture.geometry), None
    )
    segments: list[Segment] = []
    frequency_hz, lost, assumed = None, 0, False
    for capture in captures:
        geometry = capture.geometry or geometry  # antennas stay where they were put
        positions = _own_positions(part.stream.name, geometry, first_element, channels)
        if capture.frequency_hz is not None:
            frequency_hz = capture.frequency_hz
        assumed |= capture.frequency_hz != frequency_hz
        gap = bool(segments) and _follows_gap(capture, segments[-1], lost, rate_hz)
        newly_lost = max(0, capture.lost - lost) if gap and capture.lost is not None else 0
        lost = lost if capture.lost is None else capture.lost
        last = segments[-1] if segments else None
        kind = CalibrationSegment if capture.is_calibration else Segment
        before = last and (type(last), last.frequency_hz, last.positions_m, last.azimuth_deg)
        if gap or before != (kind, frequency_hz, positions, capture.azimuth_deg):
            time_s = capture.time_s
            is_relabelled = last and (type(last), last.azimuth_deg) != (kind, capture.azimuth_deg)
            if time_s is None and last and not gap and is_relabelled:
                time_s = last.time_at(capture.start, rate_hz)  # no retune has held the clock up
            known = frequency_hz, time_s, positions, gap, newly_lost, capture.azimuth_deg
            segments.append(kind(capture.start, 0, *known))
    if assumed:
        warn(f"{part.stream.name}: a capture lacks core:frequency; keeping that of the one before")
    return segments


def _own_positions(
    name: str, geometry: Positions | None, first_element: int, channels: int
) -> Positions | None:
    """A geometry lists either a file's own elements or those of the whole array."""
    if geometry is None or len(geometry) == channels:
        return geometry
    if len(geometry) < first_element + channels:
        warn(
            f"{name}: ignoring spatial:element_geometry, whose {len(geometry)} elements are too "
            f"few for {first_element + channels} channels"
        )
        return None
    return geometry[first_element : first_element + channels]


def _follows_gap(capture: Capture, last: Segment, lost: int, rate_hz: float | None) -> bool:
    """A sample count is exact, so it decides; failing that, the clock does."""
    if capture.uncounted_gap:
        return True
    if capture.lost is not None:
        return capture.lost != lost
    if capture.time_s is None:
        return False
    expected_s = last.time_at(capture.start, rate_hz)
    if expected_s is None or rate_hz is None:
        return True  # a new time stamp that cannot be shown to follow on
    return abs(capture.time_s - expected_s) > max(0.5 / rate_hz, 2e-6)  # stamps are often in us


def _joint_segment(
    name: str, start: int, timelines: list[list[Segment]], rate_hz: float | None
) -> Segment:
    """What all the parts say of the snapshots from `start` on."""
    current = [
        timeline[bisect.bisect_right(timeline, start, key=lambda segment: segment.start) - 1]
        for timeline in timelines
    ]
    times_s = (segment.time_at(start, rate_hz) for segment in current)
    placed = all(segment.positions_m for segment in current)
    is_calibration = any(isinstance(segment, CalibrationSegment) for segment in current)
    return (CalibrationSegment if is_calibration else Segment)(
        start,
        frequency_hz=agreed_hz(name, "frequency", [segment.frequency_hz for segment in current]),
        time_s=next((time_s for time_s in times_s if time_s is not None), None),
        positions_m=sum((s.positions_m or () for s in current), ()) if placed else None,
        follows_gap=any(segment.follows_gap and segment.start == start for segment in current),
        lost=max(segment.lost for segment in current if segment.start == start),
        azimuth_deg=current[0].azimuth_deg,
    )
