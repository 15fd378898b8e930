"""Compiles an example flowgraph of stock and robustdoa blocks, so that it is not written twice."""

from __future__ import annotations

import runpy
import tempfile
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..installation import layout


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
    """The example, and the directory of the block definitions that belong with it."""
    if definitions := layout.blocks_directory():
        installed = definitions.parent.parent / "examples" / "robustdoa"
        in_source = definitions.resolve().parent / "examples"  # a built tree links to its source
        for examples in (installed, in_source):
            if (examples / file_name).is_file():
                return examples / file_name, definitions
    raise FileNotFoundError(
        f"{file_name} is not in share/gnuradio/examples/robustdoa; install the module again, "
        "with its examples"
    )
