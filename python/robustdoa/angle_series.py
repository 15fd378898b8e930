"""An angle that is reported from time to time, such as a heading, read at any moment."""

from __future__ import annotations

import bisect
import math
from collections import deque
from operator import attrgetter
from typing import NamedTuple

from .angles import difference_deg
from .clocks import MEMORY_S, Moment

#: Reports further apart than this say nothing of what happened between them.
LONGEST_GAP_S = 3.0

_MOST_REPORTS = 8192
# Reports are noisy and come in bunches, so a rate is taken over at least this long.
_BASELINE_S = 0.5
_WANDER_MEMORY_S = 30.0
# Two clocks are taken for one if windows trail reports by this much. A GPS receiver's report can
# take a second, and a radio's frame two.
_AGREEMENT_S = (-1.0, 2.0)
# Otherwise the quickest window counts as instant, which is wrong by a radio's usual delay.
_UNKNOWN_DELAY_S = 0.2

_time_of = attrgetter("time_s")


def is_one_clock(trail_s: float) -> bool:
    """Whether windows that seem to trail the reports by this much are timed by the same clock."""
    return _AGREEMENT_S[0] <= trail_s <= _AGREEMENT_S[1]


class Estimate(NamedTuple):
    #: Continuous: it does not wrap.
    angle_deg: float
    #: The deviation that the reports state.
    stated_deg: float
    #: The deviation that comes of the angle's changing between reports and during the window.
    motion_deg: float = 0.0
    #: The time from the report that is being held; 0 between two reports.
    age_s: float = 0.0


class _Report(NamedTuple):
    time_s: float
    angle_deg: float
    sigma_deg: float
    #: The rate over the last `baseline_s`, which is 0 if no report is that far back.
    rate_deg_s: float = 0.0
    baseline_s: float = 0.0
    #: The variance that the rate gains in a second: as seen here, and on average of late.
    wander: float = 0.0
    usual_wander: float = 0.0


class AngleSeries:
    """Interpolates, and takes the error of doing so from a rate that wanders as it has been."""

    def __init__(self) -> None:
        #: When the latest report came.
        self.arrived_s = -math.inf
        self._reports: deque[_Report] = deque(maxlen=_MOST_REPORTS)

    def __bool__(self) -> bool:
        return bool(self._reports)

    def add(self, angle_deg: float, sigma_deg: float, time_s: float, now_s: float) -> None:
        """`time_s` is by the reporter's clock."""
        reports, report = self._reports, _Report(time_s, angle_deg, sigma_deg)
        if reports and time_s < reports[-1].time_s:
            reports.clear()  # another clock
        if reports and time_s - reports[-1].time_s <= LONGEST_GAP_S:
            report = self._continued(report)
        reports.append(report)
        while len(reports) > 1 and reports[1].time_s < time_s - MEMORY_S:
            reports.popleft()
        self.arrived_s = now_s

    def at(self, moment: Moment) -> Estimate:
        """There must have been a report."""
        time_s, doubt_s = self._own_time_s(moment)
        index = bisect.bisect_right(self._reports, time_s, key=_time_of)
        before = self._reports[max(index - 1, 0)]
        after = self._reports[min(index, len(self._reports) - 1)]
        gap_s, past_s = after.time_s - before.time_s, abs(time_s - before.time_s)
        if not 0 < gap_s <= LONGEST_GAP_S:
            wander = max(before.wander, before.usual_wander)
            variance = before.rate_deg_s**2 * (past_s**2 + doubt_s**2)
            variance += wander * past_s**2 * (past_s + before.baseline_s) / 3
            return Estimate(before.angle_deg, before.sigma_deg, math.sqrt(variance), past_s)
        share = past_s / gap_s
        wander = max(after.wander, after.usual_wander)
        variance = (after.rate_deg_s * doubt_s) ** 2
        variance += wander * gap_s**3 * (share * (1 - share)) ** 2 / 3
        return Estimate(
            before.angle_deg + share * (after.angle_deg - before.angle_deg),
            before.sigma_deg + share * (after.sigma_deg - before.sigma_deg),
            math.sqrt(variance),
        )

    def lead_s(self, moment: Moment) -> float:
        """How far the moment is past the latest report, or 0 if no other is to be expected.

        One is if reports have been regular, or come from an instrument with a clock of its own.
        """
        if not self._reports:
            return 0.0
        last = self._reports[-1]
        continues = last.baseline_s or last.time_s != self.arrived_s
        return self._own_time_s(moment)[0] - last.time_s if continues else 0.0

    def _own_time_s(self, moment: Moment) -> tuple[float, float]:
        """The moment by the reporter's clock, and its deviation."""
        # A signal may fill any part of its window.
        spread_s = moment.duration_s / math.sqrt(12)
        own_lag_s = self.arrived_s - self._reports[-1].time_s
        apart_s = (moment.lag_s or 0.0) - own_lag_s
        if moment.lag_s is not None and (moment.same_clock or is_one_clock(apart_s)):
            return moment.time_s, spread_s
        return moment.time_s + apart_s, math.hypot(spread_s, _UNKNOWN_DELAY_S)

    def _continued(self, report: _Report) -> _Report:
        last = self._reports[-1]
        angle_deg = report.angle_deg + 360 * round((last.angle_deg - report.angle_deg) / 360)
        report = report._replace(angle_deg=angle_deg, usual_wander=last.usual_wander)
        index = bisect.bisect_right(self._reports, report.time_s - _BASELINE_S, key=_time_of)
        base = self._reports[index - 1]
        if not index or (baseline_s := report.time_s - base.time_s) > LONGEST_GAP_S:
            return report
        rate_deg_s = difference_deg(angle_deg, base.angle_deg) / baseline_s
        wander = 0.0
        if base.baseline_s:
            wander = 3 * (rate_deg_s - base.rate_deg_s) ** 2 / (baseline_s + base.baseline_s)
        weight = (report.time_s - last.time_s) / _WANDER_MEMORY_S
        return report._replace(
            rate_deg_s=rate_deg_s,
            baseline_s=baseline_s,
            wander=wander,
            usual_wander=last.usual_wander + weight * (wander - last.usual_wander),
        )
