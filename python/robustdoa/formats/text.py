"""Text files as people save them: in any Unicode encoding or a Windows code page."""

from __future__ import annotations

import codecs
import functools
import json
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..arguments import FileName

MAX_TEXT_BYTES = MAX_LINE_CHARACTERS = 1 << 20

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


class Line(NamedTuple):
    #: Counted from 1.
    number: int
    text: str
    #: Whether it was not Unicode, so that any but its English letters may be wrong.
    is_guess: bool = False


def read_text(path: FileName, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, as `decode` gives it. A longer file than `max_bytes` is refused."""
    with open(path, "rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path} is over the limit of {max_bytes} bytes; is it the right file?")
    return decode(data, os.fspath(path))


def read_lines(path: FileName, encoding: str) -> Iterator[Line]:
    """The lines of a file of any length. One that fails as UTF-8 is read as `decode` would."""
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    with open(path, encoding=encoding, errors=errors) as file:
        lines = iter(functools.partial(file.readline, MAX_LINE_CHARACTERS), "")
        for number, text in enumerate(lines, 1):
            is_guess = bool(_NOT_UTF8.search(text))
            yield Line(
                number, _guess(text.encode(encoding, errors)) if is_guess else text, is_guess
            )


def decode(data: bytes, name: str) -> str:
    """Text with "\\n" line ends and no byte-order mark. `name` is for messages.

    What is not Unicode is taken as Windows-1252. All code pages agree on digits and on English
    words, so the guess can only garble a label.
    """
    encoding = next((encoding for marks, encoding in _MARKS if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _guess(data)
    if "\0" in text:
        raise ValueError(f"{name} is not a text file; save it as CSV or JSON, in UTF-8")
    return re.sub(r"\r*\n|\r", "\n", text).replace("\N{BYTE ORDER MARK}", "").rstrip("\x1a")


def _guess(data: bytes) -> str:
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{name} is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be read") from None
