"""The station's settings, and their file."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ..arguments import number_between, one_of, whole_between
from ..array import Array
from ..formats.atomic import write_atomically
from ..formats.text import parse_json, read_text
from ..maps.location import BY_EYE_DEG, Search
from ..sockets.address import listening_address
from ..station import Station

FORMAT, VERSION = "robustdoa-station", 1
#: What a request may change. None of it names a file or another computer.
PAGE_KEYS = ("name", "frequency_hz", "gain_db", "array")
MAX_ELEMENTS, LOWEST_RATE_HZ = 16, 48e3

_MAX_BYTES = 2**16
# The ends of each source's frequencies and gains: an R820T2's, and the widest of the USRPs'.
_KRAKEN, _USRP = ((24e6, 1766e6), (0, 50)), ((1e6, 8e9), (0, 95))
_RANGES = {"kraken": _KRAKEN, "usrp": _USRP, "recording": _USRP, "demo": _KRAKEN}
_SIZES = {"ring": "radius_m", "line": "spacing_m"}
_SECTIONS = {
    "kraken": ("protocol", "host", "data_port", "control_port", "downconverter"),
    "usrp": ("preset", "device_args", "clock_source", "time_source", "subdevices", "antennas"),
    "gpsd": ("host", "port", "min_speed_m_s", "mounting_deg"),
}


@dataclass(frozen=True)
class Settings:
    """docs/reference/web.md says what each is. Wrong ones raise ValueError or TypeError."""

    name: str = ""
    source: str = "kraken"
    frequency_hz: float = 433.92e6
    gain_db: float = 20.0
    sample_rate_hz: float = 2.4e6
    array: dict[str, Any] | None = None
    kraken: dict[str, Any] = field(default_factory=dict)
    usrp: dict[str, Any] = field(default_factory=dict)
    recording: str | None = None
    calibration: str | None = None
    gpsd: dict[str, Any] | None = field(default_factory=dict)
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    heading_deg: float | None = None
    mounting_sigma_deg: float = BY_EYE_DEG
    recordings: str = "~/robustdoa-recordings"
    host: str = "127.0.0.1"
    port: int = 8080
    open_maps: bool = False

    def __post_init__(self) -> None:
        band_hz, gains_db = _RANGES[one_of("source", self.source, _RANGES)]
        for name, keys in _SECTIONS.items():
            if (name, getattr(self, name)) != ("gpsd", None):
                _require_keys(name, getattr(self, name), keys)
        number_between("frequency_hz", self.frequency_hz, 0, _USRP[0][1])
        if not (band_hz[0] <= self.frequency_hz <= band_hz[1] or self.kraken.get("downconverter")):
            lowest, highest = (end_hz / 1e6 for end_hz in band_hz)
            raise ValueError(f"the frequency must be from {lowest:g} to {highest:g} MHz")
        number_between("gain_db", self.gain_db, *gains_db)
        number_between("sample_rate_hz", self.sample_rate_hz, LOWEST_RATE_HZ, 100e6)
        if not isinstance(self.name, str):
            raise TypeError(f"name must be text, in quotes, not {self.name!r:.60}")
        Search(mounting_sigma_deg=self.mounting_sigma_deg)
        Station(self.name, self.latitude_deg, self.longitude_deg, self.heading_deg)
        listening_address(self.host, self.port)
        self.antennas()
        for name in ("recording", "calibration", "recordings"):
            path = getattr(self, name)
            is_needed = name in ("recordings", self.source)
            if (is_needed or path is not None) and not (path and isinstance(path, str)):
                raise ValueError(f"{name} must be a path, in quotes, not {path!r:.60}")
        if not isinstance(self.open_maps, bool):
            raise TypeError(f"open_maps must be true or false, not {self.open_maps!r:.60}")

    def antennas(self) -> Array | None:
        if self.array is None:
            return None
        if not isinstance(self.array, dict):
            raise TypeError('array must be like {"shape": "ring", "elements": 5, "radius_m": 0.2}')
        shape = one_of("the array's shape", self.array.get("shape"), (*_SIZES, "positions"))
        keys = ("elements", _SIZES[shape]) if shape in _SIZES else ("positions_m",)
        _require_keys("array", self.array, ("shape", *keys))
        if shape == "positions":
            array = Array(self.array.get("positions_m", ()))
            whole_between("the number of positions", array.elements, 2, MAX_ELEMENTS)
            return array
        elements = whole_between("elements", self.array.get("elements"), 2, MAX_ELEMENTS)
        size_m = number_between(_SIZES[shape], self.array.get(_SIZES[shape]), 0.005, 100)
        return (Array.circular if shape == "ring" else Array.linear)(elements, size_m)

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        """With a request's changes."""
        _require_keys("a request", changes, PAGE_KEYS)
        return replace(self, **changes)


def read_settings(path: Path) -> Settings:
    if not (text := read_text(path, _MAX_BYTES)).strip():
        raise ValueError(f"{path} is empty; delete it, and the station makes a new one")
    document = parse_json(text, str(path))
    try:
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise ValueError(f'a station\'s settings have "format": "{FORMAT}"')
        if (version := document.pop("version", None)) != VERSION:
            raise ValueError(f'this release reads "version": {VERSION}, not {version!r:.20}')
        _require_keys("the file", document, [each.name for each in fields(Settings)])
        return Settings(**document)
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def write_settings(path: Path, settings: Settings) -> None:
    document = {"format": FORMAT, "version": VERSION, **asdict(settings)}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(document, indent=2).encode() + b"\n")
    except OSError as error:
        raise OSError(f"the settings were not saved in {path}: {error.strerror}") from None


def _require_keys(name: str, section: Any, keys: Collection[str]) -> None:
    if not isinstance(section, Mapping):
        raise TypeError(f"{name} must be a JSON object, not {section!r:.60}")
    if unknown := [key for key in section if key not in keys]:
        raise ValueError(f"{name} cannot set {unknown[0]!r:.60}, only {', '.join(keys)}")
