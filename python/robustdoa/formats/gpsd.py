"""gpsd's protocol: one request, then a line of JSON for each report."""

from __future__ import annotations

import json
from typing import Any

from ..angles import compass_deg
from ..station import require_position

PORT = 2947
WATCH = b'?WATCH={"enable":true,"json":true};\n'
MAX_LINE_BYTES = 1 << 16

_FIX_MODES = (2, 3)


def navigation(line: bytes, min_speed_m_s: float, mounting_deg: float) -> dict[str, float] | None:
    """The position and heading in a line; empty if there is no fix, None if it is of another kind.

    Raises ValueError for a line that is not gpsd's.
    """
    try:
        report = json.loads(line)
        if report["class"] != "TPV":
            return None
    except (ValueError, TypeError, KeyError, RecursionError):
        raise ValueError(f"{line[:60]!r} is not one of gpsd's reports") from None
    latitude, longitude, speed, course = (
        _number(report.get(key)) for key in ("lat", "lon", "speed", "track")
    )
    if report.get("mode") not in _FIX_MODES or latitude is None or longitude is None:
        return {}
    latitude, longitude = require_position(latitude, longitude)
    fields = {"latitude_deg": latitude, "longitude_deg": longitude}
    # At rest, the course follows the noise of the position.
    if course is not None and speed is not None and speed >= min_speed_m_s:
        fields["heading_deg"] = compass_deg(course + mounting_deg)
    return fields


def _number(value: Any) -> float | None:
    is_number = type(value) in (int, float) and abs(value) < 1e9  # so not NaN either
    return float(value) if is_number else None
