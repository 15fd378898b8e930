"""Questions put to other processes, so that a crash is an answer like any other."""

from __future__ import annotations

import functools
import json
import os
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_PATIENCE_S = 120
_MARK = "answer: "


class ProbeError(OSError):
    """The other process failed; the message is its last word."""


def config_info(flag: str) -> str:
    """What gnuradio-config-info prints for a flag."""
    return _output("gnuradio-config-info", flag).strip()


@dataclass(frozen=True)
class Python:
    """An interpreter. An isolated one ignores PYTHONPATH and the user's own packages."""

    path: str
    isolated: bool = False

    @classmethod
    def of_companion(cls) -> Python:
        """The one that GNU Radio was built for, which need not be the first on PATH."""
        grcc = shutil.which("grcc")
        if grcc is None:
            raise ProbeError("Companion's compiler, grcc, is not on PATH")
        with open(grcc, "rb") as script:
            words = os.fsdecode(script.readline()).removeprefix("#!").split()
        python = next((word for word in words if "python" in Path(word).name), "python3")
        return cls(shutil.which(python) or python)

    def evaluate(self, expression: str, setup: str = "") -> Any:
        program = (
            "import json, os, site, sys\n"
            "sys.path[:] = filter(None, sys.path)\n"  # an installation has no working directory
            f"{setup}\n"
            f"print('\\n{_MARK}' + json.dumps({expression}))"
        )
        output = _output(self.path, *(["-I"] if self.isolated else []), "-c", program)
        return json.loads(output.rpartition(_MARK)[2].partition("\n")[0])

    def locate(self, package: str) -> Path | None:
        """The directory that a package would be imported from, found without importing it."""
        try:
            origin = self.evaluate(
                f"find_spec({package!r}).origin", "from importlib.util import find_spec"
            )
        except ProbeError:
            return None
        return Path(origin).parent if origin else None

    def block_paths(self) -> list[Path]:
        """Companion's search path, by its own reckoning. Later directories win."""
        paths = self.evaluate(
            "Config(gr.version(), prefs=gr.prefs()).block_paths",
            "from gnuradio import gr; from gnuradio.grc.core.Config import Config",
        )
        return [Path(path) for path in paths]


@functools.cache
def _output(*command: str) -> str:
    try:
        run = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        raise ProbeError(f"{command[0]} gave no answer in {_PATIENCE_S} s") from None
    except OSError as error:
        raise ProbeError(f"cannot run {command[0]}: {error.strerror}") from None
    if run.returncode < 0:
        raise ProbeError(f"{command[0]} crashed: {signal.strsignal(-run.returncode)}")
    if run.returncode:
        last_line = run.stderr.strip().rpartition("\n")[2]
        raise ProbeError(last_line or f"{command[0]} exited with status {run.returncode}")
    return run.stdout
