"""Keeps each source in one colour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..angles import difference_deg
from .frame import Mark

COLOURS = 7
_SAME_SOURCE_DEG = 20.0


class Colours:
    """A track is known by its id, and a raw bearing by being near the last one of that colour.

    Rank would not do: two sources of like power change places from one window to the next.
    """

    def __init__(self) -> None:
        self._wearers: dict[int, Mark] = {}

    def dress(self, marks: Sequence[Mark]) -> tuple[Mark, ...]:
        """The marks with their colours, which differ as far as the palette allows."""
        chosen: dict[int, int] = {}
        for _, index, colour in sorted(self._claims(marks)):
            if index not in chosen and colour not in chosen.values():
                chosen[index] = colour
        for index, mark in sorted(enumerate(marks), key=lambda entry: entry[1].azimuth_deg):
            if index not in chosen and not mark.guess:
                first = 0 if mark.track_id is None else mark.track_id - 1
                in_turn = [(first + step) % COLOURS for step in range(COLOURS)]
                free = (colour for colour in in_turn if colour not in chosen.values())
                chosen[index] = next(free, index % COLOURS)
        self._wearers |= {colour: marks[index] for index, colour in chosen.items()}
        return tuple(
            replace(mark, colour=chosen.get(index, COLOURS)) for index, mark in enumerate(marks)
        )

    def _claims(self, marks: Sequence[Mark]) -> list[tuple[float, int, int]]:
        """(distance, mark, colour) wherever a mark could be the colour's last wearer."""
        claims = []
        for index, mark in enumerate(marks):
            for colour, wearer in self._wearers.items():
                apart_deg = abs(difference_deg(mark.azimuth_deg, wearer.azimuth_deg))
                near = mark.track_id is not None or apart_deg < _SAME_SOURCE_DEG
                if near and mark.track_id == wearer.track_id and not mark.guess:
                    claims.append((apart_deg, index, colour))
        return claims
