"""Replaces a file so that a reader finds the old contents or the new, never a part of either."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from ..arguments import FileName


def write_atomically(path: FileName, contents: bytes | Iterable[bytes]) -> None:
    """A failure leaves the old file and nothing else. Links and permissions are kept."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # there is no old file, or FAT has no permissions
                shutil.copymode(target, draft)
            file.writelines([contents] if isinstance(contents, bytes) else contents)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def require_writable_directory(path: Path) -> None:
    """Refuses, before any work is done, a file that `write_atomically` could not make."""
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: create the directory {path.parent} first")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: choose a directory that you may write in")
