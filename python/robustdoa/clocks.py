"""When a window's samples were taken, which is some time before its message arrives."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

#: The keys of a message that `WindowClock.read` reads.
TIME_KEYS = ("time", "offset", "snapshots")
#: How long ago a window may have been, and still be placed in time.
MEMORY_S = 60.0
#: Messages of two estimators may overtake each other by this much. More is a restart.
DISORDER_S = 1.0

_DRIFT = 1e-4  # between two cheap crystals
_UNIX_OFFSET_S = time.time() - time.monotonic()


def steady_time_s() -> float:
    """Unix time that runs on evenly when the computer's clock is set."""
    return time.monotonic() + _UNIX_OFFSET_S


class Moment(NamedTuple):
    """When a window was."""

    #: Of its middle, by the samples' clock; or by its arrival, if there is none.
    time_s: float
    duration_s: float = 0.0
    #: The least that windows have taken to arrive, plus the clocks' disagreement. None by arrival.
    lag_s: float | None = None
    #: Whether headings and positions are known to be timed by the samples' clock.
    same_clock: bool = False


class WindowClock:
    """Times the successive messages of one stream.

    Args:
        sample_rate_hz: Of `offset` and `snapshots`. None learns it from `offset` and `time`.
    """

    def __init__(self, sample_rate_hz: float | None = None) -> None:
        self._period_s = 1 / sample_rate_hz if sample_rate_hz else None
        # Lost samples lengthen one estimate, so the shorter of two is taken.
        self._periods_s: deque[float] = deque(maxlen=2)
        self._readings_s: tuple[float | None, ...] = (None, None, None)
        self._offset: int | None = None
        self._lag_s = math.inf

    def read(self, message: Mapping[str, Any], now_s: float) -> tuple[Moment, float]:
        """The window's moment, and the time since the last by the best clock that both have."""
        time_s, offset = message.get("time"), message.get("offset")
        if time_s is not None and not math.isfinite(time_s):
            time_s = None
        counted_s = offset * self._period_s if offset is not None and self._period_s else None
        earlier, self._readings_s = self._readings_s, (time_s, counted_s, now_s)
        steps_s = [
            None if then is None or now is None else now - then
            for then, now in zip(earlier, self._readings_s, strict=True)
        ]
        step_s = next((step for step in steps_s if step is not None), 0.0)
        if steps_s[0] and offset is not None and self._offset not in (None, offset):
            self._periods_s.append(abs(step_s / (offset - self._offset)))
        self._offset = offset

        period_s = self._period_s or min(self._periods_s, default=0.0)
        duration_s = message.get("snapshots", 0) * period_s
        if time_s is None:
            return Moment(now_s - duration_s / 2, duration_s), step_s
        lag_s = now_s - time_s - duration_s
        restarted = step_s < -DISORDER_S or lag_s - self._lag_s > MEMORY_S
        self._lag_s = lag_s if restarted else min(lag_s, self._lag_s + _DRIFT * abs(step_s))
        return Moment(time_s + duration_s / 2, duration_s, self._lag_s), step_s
