"""The doctor's checks. Each returns what it found in order, or raises a Fault."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from .. import build_info
from . import layout, remedies
from .probes import ProbeError, Python, config_info

_LIBRARIES = (
    "scipy",
    "aiohttp",
    "tqdm",
    "matplotlib",
    "joblib",
    "pyqtgraph",
    "geographiclib",
    "contourpy",
    "threadpoolctl",
)


class Fault(Exception):
    """What is wrong, and the one shell line that mends it."""

    def __init__(self, finding: str, remedy: str) -> None:
        super().__init__(finding)
        self.remedy = remedy


def gnuradio_version() -> str:
    try:
        version = config_info("--version").removeprefix("v")
        Python.of_companion()
    except ProbeError as error:
        raise Fault(str(error), "sudo apt install gnuradio") from None
    if _release(version)[:2] != ["3", "10"]:
        raise Fault(
            f"{shutil.which('gnuradio-config-info')} is of GNU Radio {version}; 3.10 is needed",
            "sudo apt install gnuradio  # on Debian 12 or Ubuntu 22.04; put it first on PATH",
        )
    if _release(version) != _release(build_info.GNURADIO_VERSION):
        raise Fault(
            f"{version} is installed, but the module was built for {build_info.GNURADIO_VERSION}",
            remedies.reinstall(),
        )
    return version


def interpreter() -> str:
    ours, theirs = Python(sys.executable), Python.of_companion()
    version, their_version = (
        python.evaluate("'%d.%d' % sys.version_info[:2]") for python in (ours, theirs)
    )
    if their_version != build_info.PYTHON_VERSION:
        raise Fault(
            f"GNU Radio uses Python {their_version}, but the module was built for "
            f"{build_info.PYTHON_VERSION}",
            remedies.reinstall(),
        )
    if version == their_version and _runtime_library(ours):
        return f"{ours.path}, Python {version}{_warning_about_python3(theirs)}"

    if not _runtime_library(theirs):
        raise _lost_gnuradio(theirs)
    base = Path(sys.base_prefix).resolve()
    if sys.prefix != sys.base_prefix and base in Path(theirs.path).resolve().parents:
        raise Fault(
            f"the virtual environment {sys.prefix} hides the system's GNU Radio",
            remedies.command(
                theirs.path, "-m", "venv", "--system-site-packages", "--without-pip", sys.prefix
            ),
        )
    raise Fault(
        f"{ours.path} (Python {version}) is not the Python that GNU Radio was built for",
        remedies.change_to(theirs),
    )


def numpy() -> str:
    """GNU Radio's bindings fail under another major version of NumPy than they were built for."""
    theirs = Python.of_companion()
    beside = _site_of_gnuradio(theirs)
    try:
        expected = Python(theirs.path, isolated=True).evaluate(
            "numpy.__version__", f"sys.path[:0] = {[str(beside)] if beside else []}; import numpy"
        )
    except ProbeError as error:
        raise Fault(str(error), "sudo apt install --reinstall python3-numpy") from None

    for python in dict.fromkeys([theirs, Python(sys.executable)]):
        if not (place := python.locate("numpy")):
            continue  # the interpreter's fault
        try:
            version = python.evaluate("numpy.__version__", "import numpy")
        except ProbeError as error:
            version = f"that does not import ({error})"
        if version.split(".")[0] != expected.split(".")[0]:
            raise Fault(
                f"a NumPy {version} in {place.parent} shadows GNU Radio's NumPy {expected}",
                remedies.hide("numpy", place.parent, python),
            )
    return str(expected)


def pybind11_abi() -> str:
    """Extension modules know each other's types only if pybind11 gave them the same ABI tag."""
    runtime = _runtime_library(Python.of_companion())
    if runtime is None:
        raise ProbeError("GNU Radio's bindings were not found")
    bindings = sorted(layout.PACKAGE.glob("bindings/*.so"))
    if not bindings:
        raise Fault(f"{layout.PACKAGE} has no compiled bindings", remedies.reinstall())
    for library in bindings:
        if _abi_tag(library) != _abi_tag(runtime):
            raise Fault(
                f"{library.name} has the ABI {_abi_tag(library)}, GNU Radio {_abi_tag(runtime)}",
                remedies.reinstall(),
            )
    if (version := config_info("--pybind")) != build_info.PYBIND11_VERSION:
        raise Fault(
            f"GNU Radio was built with pybind11 {version}, the module with "
            f"{build_info.PYBIND11_VERSION}",
            remedies.reinstall(),
        )
    return f"{version}, ABI {_abi_tag(runtime)}"


def libraries() -> str:
    missing = Python(sys.executable).evaluate(
        f"[name for name in {_LIBRARIES} if not find_spec(name)]",
        "from importlib.util import find_spec",
    )
    if missing:
        packages = " ".join(f"python3-{name}" for name in missing)
        raise Fault(f"missing: {', '.join(missing)}", f"sudo apt install {packages}")
    if not (layout.LEAFLET / "leaflet.js").is_file():
        raise Fault("missing: Leaflet, for the station's map", "sudo apt install libjs-leaflet")
    return ", ".join([*_LIBRARIES, "Leaflet"])


def module() -> str:
    """Import this copy as the robustdoa command does."""
    python = Python(sys.executable)
    python.evaluate("None", "from gnuradio import gr")  # if that fails, the fault is not ours
    names = [library.name.partition(".")[0] for library in layout.PACKAGE.glob("bindings/*.so")]
    imports = "".join(f"; import gnuradio.robustdoa.bindings.{name}" for name in names)
    try:
        found = python.evaluate(
            "robustdoa.__path__[0]",
            f"sys.path[:] = {sys.path}; from gnuradio import robustdoa{imports}",
        )
    except ProbeError as error:
        raise Fault(f"it does not import: {error}", remedies.reinstall()) from None
    _require_this_copy(Path(found), python)
    return f"{build_info.VERSION} in {layout.PACKAGE}"


def companion_python() -> str:
    python = Python.of_companion()
    found = python.locate("gnuradio.robustdoa")
    if found is None:
        raise Fault(f"{python.path} does not find the module", remedies.robustdoa("register"))
    _require_this_copy(found, python)
    return f"{python.path} finds the module"


def companion_blocks() -> str:
    ours = layout.blocks_directory()
    if ours is None:
        raise Fault("this copy has lost its block definitions", remedies.reinstall())
    holders = [path for path in Python.of_companion().block_paths() if layout.block_files(path)]
    if not any(path.resolve() in (ours.resolve(), *ours.resolve().parents) for path in holders):
        raise Fault(f"{ours} is not on Companion's block path", remedies.robustdoa("register"))
    winners = {file.name: (file, path) for path in holders for file in layout.block_files(path)}
    for file in layout.block_files(ours):
        winner, directory = winners[file.name]
        if winner.read_bytes() != file.read_bytes():
            raise Fault(f"{winner} overrides this copy's", remedies.remove_blocks(directory))
    return f"{len(layout.block_files(ours))} blocks in {ours}"


CHECKS: dict[str, Callable[[], str]] = {
    "GNU Radio": gnuradio_version,
    "interpreter": interpreter,
    "NumPy": numpy,
    "pybind11": pybind11_abi,
    "libraries": libraries,
    "module": module,
    "Companion's Python": companion_python,
    "Companion's block path": companion_blocks,
}


def _release(version: str) -> list[str]:
    return re.findall(r"\d+", version)[:3]


def _abi_tag(library: Path) -> str:
    tag = re.search(rb"__pybind11_internals_(v\w+?)__", library.read_bytes())
    return tag[1].decode() if tag else "unknown"


def _runtime_library(python: Python) -> Path | None:
    directory = python.locate("gnuradio.gr")
    return directory and next(directory.glob("gr_python*.so"), None)


def _site_of_gnuradio(python: Python) -> Path | None:
    library = _runtime_library(python)
    return library and library.parents[2]


def _lost_gnuradio(python: Python) -> Fault:
    impostor = python.locate("gnuradio")
    if impostor and (remedy := remedies.drop_from("PYTHONPATH", impostor.parent)):
        return Fault(f"{impostor} shadows GNU Radio's package", remedy)
    return Fault(
        f"{python.path} does not find GNU Radio's package", "sudo apt install --reinstall gnuradio"
    )


def _warning_about_python3(theirs: Python) -> str:
    first = shutil.which("python3")
    if first is None or _runtime_library(Python(first)):
        return ""
    return f" (the python3 on PATH lacks GNU Radio: run your programs with {theirs.path})"


def _require_this_copy(found: Path, python: Python) -> None:
    if found.resolve() == layout.PACKAGE.resolve():
        return
    # A copy that is visible only because it was registered gives way to the next one registered.
    searched = {Path(path).resolve() for path in python.evaluate("sys.path")}
    on_path = found.parents[1].resolve() in searched
    remedy = remedies.remove_package(found) if on_path else remedies.robustdoa("register")
    raise Fault(f"{python.path} finds another copy first, in {found}", remedy)
