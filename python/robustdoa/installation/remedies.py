"""The shell lines that mend faults."""

from __future__ import annotations

import os
import shlex
import sys
from pathlib import Path

from .. import build_info
from . import layout
from .probes import Python


def command(*words: object) -> str:
    return shlex.join(map(str, words))


def robustdoa(*words: str) -> str:
    """This very command, which need not be on PATH."""
    return command(os.path.abspath(sys.argv[0]), *words)


def reinstall() -> str:
    """Build this copy afresh, and install it as it was installed."""
    prefix = layout.prefix()
    if build_info.FROM_WHEEL:
        line = command(sys.executable, "-m", "pip", "install", "--force-reinstall", ".")
    elif prefix and (prefix / "CMakeCache.txt").exists():
        line = "rm -rf build && ./run build"
    elif prefix == Path("/usr"):
        line = 'rm -rf build && sudo apt install --reinstall "$(./run package)"'
    else:
        prefix = prefix or Path(sys.argv[0]).resolve().parent.parent
        install = _as_owner(prefix, "cmake", "--install", "build", "--prefix", prefix)
        line = f"rm -rf build && ./run build && {install}"
    return f"{line}  # in the source tree"


def change_to(python: Python) -> str:
    """Leave the running interpreter for `python`."""
    if sys.prefix == sys.base_prefix:
        return f"{command(python.path)} {robustdoa('doctor')}  # and your programs likewise"
    fresh = f"{sys.prefix}-gnuradio"
    make = command(python.path, "-m", "venv", "--system-site-packages", fresh)
    return f"{make} && {command(f'{fresh}/bin/pip', 'install', '.')}  # in the source tree"


def hide(package: str, directory: Path, python: Python) -> str:
    """Stop `python` from finding the copy of a pip package that lies in `directory`."""
    if line := drop_from("PYTHONPATH", directory):
        return line
    # The flag lets pip undo what pip did outside a virtual environment; older pips ignore it here.
    uninstall = [python.path, "-m", "pip", "uninstall", "-y", package]
    return _as_owner(directory, "env", "PIP_BREAK_SYSTEM_PACKAGES=1", *uninstall)


def drop_from(variable: str, directory: Path) -> str | None:
    """Take a directory off a search path in the environment; None if it is not on it."""
    entries = os.environ.get(variable, "").split(os.pathsep)
    kept = [entry for entry in entries if not entry or Path(entry).resolve() != directory.resolve()]
    if kept == entries:
        return None
    rest = os.pathsep.join(filter(None, kept))
    return f"export {variable}={shlex.quote(rest)}" if rest else f"unset {variable}"


def remove_package(package: Path) -> str:
    """Get another copy of the module out of Python's way."""
    return drop_from("PYTHONPATH", package.parent.parent) or _remove(package, "-r", package)


def remove_blocks(directory: Path) -> str:
    """Get another copy's block definitions out of Companion's way."""
    return drop_from("GRC_BLOCKS_PATH", directory) or _remove(
        directory, *layout.block_files(directory)
    )


def _remove(place: Path, *words: object) -> str:
    if Path("/var/lib/dpkg/info/gr-robustdoa.list").exists() and place.parts[1:3] in (
        ("usr", "lib"),
        ("usr", "share"),
    ):
        return "sudo apt remove gr-robustdoa"
    return _as_owner(place, "rm", *words)


def _as_owner(place: Path, *words: object) -> str:
    return command(*([] if os.access(place, os.W_OK) else ["sudo"]), *words)
