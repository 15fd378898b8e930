"""Shows this copy to Companion, through two of the user's own files.

GNU Radio's config.conf names the block definitions. A gnuradio.pkg among the user's Python
packages extends the `gnuradio` package (see pkgutil.extend_path). Unlike PYTHONPATH or a .pth
file, that shows Companion nothing else of a virtual environment, such as another NumPy.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from ..formats.atomic import write_atomically
from . import layout
from .probes import Python, config_info

_KEY = "local_blocks_path"
_MARK = "# robustdoa register wrote the next line\n"
_ADDED = "# robustdoa register added "
_ADDED_LINE = re.compile(rf"^{_ADDED}(.*?)\r?\n", re.M)
_GRC_SECTION = re.compile(r"^[ \t]*\[grc\].*\n(?P<body>((?![ \t]*\[).*\n)*)", re.M | re.I)
_SETTING = re.compile(rf"^[ \t]*{_KEY}[ \t]*=(?P<value>[^#\r\n]*)(?P<comment>.*)\n", re.M | re.I)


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
    ours = _ADDED_LINE.findall(text)
    if not ours and blocks is None:
        return text
    before, value, comment, after = _split_at_setting(_ADDED_LINE.sub("", text))
    paths = [path for path in value.strip().split(os.pathsep) if path and path not in ours]
    if blocks and str(blocks) not in paths:
        paths.append(str(blocks))
        before += f"{_ADDED}{blocks}\n"
    if paths or comment.strip():
        before += f"{_KEY} = {os.pathsep.join(paths)} {comment}".rstrip() + "\n"
    return before + after


def _split_at_setting(text: str) -> tuple[str, str, str, str]:
    """The text before the block path's line, its value, its comment, and the text after it."""
    if text and not text.endswith("\n"):
        text += "\n"
    if not (section := _GRC_SECTION.search(text)):
        return f"{text}[grc]\n", "", "", ""
    if not (line := _SETTING.search(text, *section.span("body"))):
        return text[: section.start("body")], "", "", text[section.start("body") :]
    return text[: line.start()], line["value"], line["comment"], text[line.end() :]


def _read(path: Path) -> str:
    return os.fsdecode(path.read_bytes()) if path.exists() else ""


def _replace(path: Path, text: str) -> None:
    if text or path.is_symlink():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, os.fsencode(text))
    else:
        path.unlink()
