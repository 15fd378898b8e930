"""Radio direction finding that holds up in impulsive noise.

Azimuths are degrees clockwise from +x (forward), toward the source; y is left and z is up.
"""

import importlib
import pkgutil
from typing import Any

from . import blocks as _blocks
from .array import Array
from .build_info import VERSION as __version__
from .estimator import AdmmOptions, Estimator, GeometryWarning
from .result import Result
from .scanner import Scan, Scanner, Signal

__all__ = [
    "AdmmOptions",
    "Array",
    "Estimator",
    "GeometryWarning",
    "Result",
    "Scan",
    "Scanner",
    "Signal",
    "__version__",
]

_BLOCKS = frozenset(module.name for module in pkgutil.iter_modules(_blocks.__path__))


def __getattr__(name: str) -> Any:
    """Import a block at first use, so that only those who want Qt or UHD need them."""
    if name == "locate":  # it brings much of SciPy
        return importlib.import_module(".maps.location", __name__).locate
    if name.startswith("_") or name not in _BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".blocks.{name}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), "locate", *(name for name in _BLOCKS if not name.startswith("_"))})
