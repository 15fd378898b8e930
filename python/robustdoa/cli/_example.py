"""Compiles an example flowgraph of stock and robustdoa blocks, so that it is not written twice."""

from __future__ import annotations

import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import gr


def load_example(name: str) -> dict[str, Any]:
    """The names in the program that Companion makes of examples/NAME.grc, such as `main`."""
    from gnuradio.grc.core.platform import Platform  # slow, and few commands need it

    example, definitions = _find(f"{name}.grc")
    companion = Platform(version=gr.version(), prefs=gr.prefs())
    paths = (Path(path).resolve() for path in (*companion.config.block_paths, definitions))
    companion.build_library([str(path) for path in dict.fromkeys(paths) if path.exists()])
    graph = companion.make_flow_graph(str(example))
    graph.rewrite()
    graph.validate()
    if not graph.is_valid():
        raise ValueError(
            f"{example} does not compile: {' '.join(graph.get_error_messages()[0].split())}"
        )
    with tempfile.TemporaryDirectory() as directory:
        generator = companion.Generator(graph, directory)
        generator.write()
        return runpy.run_path(generator.file_path)


def _find(file_name: str) -> tuple[Path, Path]:
    for examples, definitions in _places():
        if (examples / file_name).is_file():
            return examples / file_name, definitions
    raise FileNotFoundError(
        f"{file_name} is not in share/gnuradio/examples/robustdoa; install the module again, "
        "with its examples"
    )


def _places() -> Iterator[tuple[Path, Path]]:
    """Where examples and block definitions may be: the source tree, or under an install prefix."""
    package = Path(__file__).resolve().parent.parent
    if package.parent.name == "python":
        yield package.parents[1] / "examples", package.parents[1] / "grc"
    for prefix in (package, *package.parents, Path(gr.prefix())):
        shared = prefix / "share" / "gnuradio"
        yield shared / "examples" / "robustdoa", shared / "grc" / "blocks"
