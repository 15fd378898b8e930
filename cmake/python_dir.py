"""Print the directory for Python packages under the given prefix, relative to it."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(directory) for directory in site.getsitepackages()]
under_prefix = [path.relative_to(prefix) for path in searched if path.parents[2] == prefix]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
print(under_prefix[0] if under_prefix else usual)
