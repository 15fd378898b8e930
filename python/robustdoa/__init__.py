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
from .response import Response
from .result import Result
from .scanner import Scan, Scanner, Signal

__all__ = [
    "AdmmOptions",
    "Array",
    "Estimator",
    "GeometryWarning",
    "Response",
    "Result",
    "Scan",
    "Scanner",
    "Signal",
    "__version__",
]

#: The module of each name that is imported at first use.
_LAZY = {
    **{
        module.name: f"blocks.{module.name}"
        for module in pkgutil.iter_modules(_blocks.__path__)
        if not module.name.startswith("_")
    },
    "locate": "maps.location",
    **dict.fromkeys(("learn_response", "check_wiring"), "learning.lesson"),
    **dict.fromkeys(("read_response", "write_response"), "formats.response_file"),
}


def __getattr__(name: str) -> Any:
    """Import at first use, so that only those who want Qt, UHD or SciPy wait for them."""
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
