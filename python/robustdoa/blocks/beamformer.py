"""The Beamformer block. The work is done in C++; this checks the arguments' types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import finite_number, one_of, positive_number, whole_number
from ..array import Array, require_array
from ..bindings import beamformer as native
from ..estimator import native_options


class beamformer(native.beamformer):
    """Gives each chosen source's own signal, with the others nulled and the impulses removed.

    Every output has one sample for each of the input's, with its tags, and is zero while its
    source is absent. The tag "beam", and the message port of that name, announce each change of
    source. The port "command" takes `rank`, `azimuth_deg` or `track`, with `output`, and what a
    `doa_estimator`'s takes. "tracks" takes a `bearing_tracker`'s messages; "doa" gives bearings.

    Args:
        array, frequency_hz, snapshots: As for `doa_estimator`.
        follow: One value for each output.
        by: What those are: "rank" (0 is the strongest), "azimuth_deg" (the nearest source, and
            from then on that one wherever it moves) or "track".
        tolerance_deg: How far from a chosen azimuth or track its source may be.
        sources, sector_deg, elevation, sample_rate_hz: As for `doa_estimator`.
    """

    def __init__(
        self,
        array: Array,
        frequency_hz: float,
        snapshots: int,
        follow: Sequence[float] = (0,),
        by: str = "rank",
        *,
        tolerance_deg: float = 20.0,
        sources: int | None = None,
        sector_deg: Sequence[float] | None = None,
        elevation: bool = False,
        sample_rate_hz: float | None = None,
    ) -> None:
        super().__init__(
            require_array(array).native,
            positive_number("frequency_hz", frequency_hz),
            whole_number("snapshots", snapshots),
            _choices(follow, by),
            finite_number("tolerance_deg", tolerance_deg),
            native_options(sources, sector_deg=sector_deg, elevation=elevation),
            None if sample_rate_hz is None else positive_number("sample_rate_hz", sample_rate_hz),
        )
        self._by = by

    def set_follow(self, follow: Sequence[float], by: str | None = None) -> None:
        """Chooses every output's source anew. None for `by` is what the block was made with."""
        super().set_follow(_choices(follow, self._by if by is None else by))

    def set_frequency_hz(self, frequency_hz: float) -> None:
        super().set_frequency_hz(positive_number("frequency_hz", frequency_hz))

    def set_sources(self, sources: int | None) -> None:
        """How many sources there are from the next window on; None counts them."""
        super().set_sources(None if sources is None else whole_number("sources", sources))


def _choices(follow: Sequence[float], by: str) -> list[Any]:
    one_of("by", by, tuple(native.kind.__members__))
    if np.ndim(follow) != 1:
        raise TypeError(f"follow must be a list with one number for each output, not {follow!r}")
    kind = getattr(native.kind, by)
    return [native.beam_choice(kind, finite_number("follow", value)) for value in follow]
