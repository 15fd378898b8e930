"""Shows this copy to Companion, through two of the user's own files.

GNU Radio's config.conf names the block definitions. A gnuradio.pkg among the user's Python
packages extends the `gnuradio` package (see pkgutil.extend_path). Unlike PYTHONPATH or a .pth
file, that shows Companion nothing else of a virtual environment, such as another NumPy.
"""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

from . import layout
from .probes import Python, config_info

_KEY = "local_blocks_path"
_MARK = "# robustdoa register wrote the next line\n"


def register() -> list[Path]:
    """Put this copy in the place of any that was registered. Returns the files that changed."""
    blocks = layout.blocks_directory()
    if blocks is None:
        raise FileNotFoundError("this copy has lost its block definitions: install it again")
    if re.search(r"[:#\n]", str(blocks)):
        raise ValueError(f"GNU Radio's settings cannot hold {blocks}: use a prefix without : or #")
    return _record(blocks, layout.PACKAGE.parent)


def unregister() -> list[Path]:
    """Take back what `register` wrote. Returns the files that changed."""
    return _record(None, None)


def _record(blocks: Path | None, packages: Path | None) -> list[Path]:
    settings = Path(config_info("--userprefsdir")) / "config.conf"
    extension = Path(Python.of_companion().evaluate("site.getusersitepackages()")) / "gnuradio.pkg"
    texts = {
        settings: _with_blocks(_read(settings), blocks),
        extension: _with_marked_line(_read(extension), packages),
    }
    changed = [path for path, text in texts.items() if text != _read(path)]
    for path in changed:
        _replace(path, texts[path])
    return changed


def _with_marked_line(text: str, packages: Path | None) -> str:
    others = re.sub(f"{_MARK}.*\n?", "", text)
    return f"{_MARK}{packages}\n{others}" if packages else others


def _with_blocks(text: str, blocks: Path | None) -> str:
    """The settings with `blocks` on the block path, and the user's own lines as they were.

    A comment records the entry that is ours, since its directory may be gone by the next time.
    """
    note = "# robustdoa register added "
    ours = re.findall(f"^{note}(.*?)\r?$", text, re.M)
    text = re.sub(f"^{note}.*\n", "", text, flags=re.M)
    if not ours and blocks is None:
        return text

    if not (
        section := re.search(r"^[ \t]*\[grc\].*\n((?![ \t]*\[).*\n)*", text + "\n", re.M | re.I)
    ):
        if blocks is None:
            return text
        return _with_blocks(text + ("\n[grc]\n" if text else "[grc]\n"), blocks)
    text += "" if text.endswith("\n") else "\n"
    pattern = re.compile(rf"^[ \t]*{_KEY}[ \t]*=([^#\r\n]*)(.*)\n", re.M | re.I)
    if setting := pattern.search(text, *section.span()):
        (start, end), (value, comment) = setting.span(), setting.groups()
    else:
        start = end = text.index("\n", section.start()) + 1
        value = comment = ""

    paths = [path for path in value.strip().split(os.pathsep) if path and path not in ours]
    lines = ""
    if blocks and str(blocks) not in paths:
        paths.append(str(blocks))
        lines = f"{note}{blocks}\n"
    if paths or comment.strip():
        lines += f"{_KEY} = {os.pathsep.join(paths)} {comment}".rstrip() + "\n"
    return text[:start] + lines + text[end:]


def _read(path: Path) -> str:
    return os.fsdecode(path.read_bytes()) if path.exists() else ""


def _replace(path: Path, text: str) -> None:
    """Write the whole file or none of it, through a link if the user keeps one."""
    path = path.resolve()
    if not text:
        path.unlink()
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(os.fsencode(text))
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
