"""Figures that commands save or show."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

from ..formats.atomic import require_writable_directory, write_atomically

_PICTURES = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 120


def for_file(path: Path, overwrite: bool, flag: str = "--output") -> Any:
    """An empty figure, once it is known that it can be saved."""
    if path.suffix.lower() not in _PICTURES:
        raise ValueError(f"{flag} must end in {', '.join(_PICTURES)}, not {path.name!r}")
    require_writable_directory(path)
    if os.path.lexists(path) and not overwrite:
        raise ValueError(f"{path} exists; add --overwrite to replace it")
    return _matplotlib().figure.Figure(layout="constrained")


def for_window() -> Any:
    figure = _matplotlib().pyplot.figure("robustdoa plot", layout="constrained")
    if not figure.canvas.required_interactive_framework:
        raise ValueError("there is no screen to open a window on; add --output FILE.png")
    return figure


def save(figure: Any, path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    write_atomically(path, picture.getvalue())


def _matplotlib() -> Any:
    try:
        import matplotlib.figure
        import matplotlib.pyplot
    except ImportError:
        raise ValueError("plots need matplotlib; install python3-matplotlib") from None
    return matplotlib
