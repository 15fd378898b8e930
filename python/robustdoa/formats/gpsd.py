"""gpsd's protocol: one request, then a line of JSON for each report."""

from __future__ import annotations

import contextlib
import json
import math
from datetime import datetime
from typing import Any

from ..angles import compass_deg
from ..station import require_position

PORT = 2947
WATCH = b'?WATCH={"enable":true,"json":true};\n'
MAX_LINE_BYTES = 1 << 16

_FIX_MODES = (2, 3)
# A receiver's usual error of velocity. gpsd's own `epd` is often absent, or only a loose bound.
_VELOCITY_SIGMA_M_S = 0.1
_SIGMAS_IN_AN_ERROR = 1.96  # gpsd's error estimates are of 95%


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
    latitude, longitude, speed, course, *errors_m = (
        _number(report.get(key)) for key in ("lat", "lon", "speed", "track", "epx", "epy")
    )
    if report.get("mode") not in _FIX_MODES or latitude is None or longitude is None:
        return {}
    latitude, longitude = require_position(latitude, longitude)
    fields = {"latitude_deg": latitude, "longitude_deg": longitude}
    if error_m := max(error_m or 0.0 for error_m in errors_m):
        fields["position_sigma_m"] = error_m / _SIGMAS_IN_AN_ERROR
    with contextlib.suppress(KeyError, TypeError, ValueError):
        fields["time"] = datetime.strptime(report["time"], "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
    # At rest, the course follows the noise of the position.
    if course is not None and speed is not None and speed >= min_speed_m_s:
        fields["heading_deg"] = compass_deg(course + mounting_deg)
        fields["heading_sigma_deg"] = math.degrees(math.atan2(_VELOCITY_SIGMA_M_S, speed))
    return fields


def _number(value: Any) -> float | None:
    is_number = type(value) in (int, float) and abs(value) < 1e9  # so not NaN either
    return float(value) if is_number else None
