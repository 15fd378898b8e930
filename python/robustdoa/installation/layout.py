"""Where this copy of the module lies."""

from __future__ import annotations

import sys
from pathlib import Path

# Links are left unresolved: those of a built tree lead to the source, which has no bindings.
PACKAGE = Path(__file__).absolute().parent.parent
#: Where the package libjs-leaflet puts it.
LEAFLET = Path("/usr/share/javascript/leaflet")

_BLOCKS = Path("share/gnuradio/grc/blocks")


def block_files(directory: Path) -> list[Path]:
    """The module's block definitions that Companion would find in a directory."""
    return sorted(directory.rglob("robustdoa_*.block.yml"))


def prefix() -> Path | None:
    """The prefix that this copy was installed to; None if its block definitions are gone."""
    command = Path(sys.argv[0]).resolve()
    candidates = [command.parent.parent, *PACKAGE.parents]
    return next((path for path in candidates if block_files(path / _BLOCKS)), None)


def blocks_directory() -> Path | None:
    found = prefix()
    return found and found / _BLOCKS
