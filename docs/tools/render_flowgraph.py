"""Draws a flowgraph as Companion does, but with 0.25 where that writes "250m".

xvfb-run -a ./run python docs/tools/render_flowgraph.py examples/NAME.grc NAME.png
"""

import argparse
from pathlib import Path

import gi
from gnuradio import gr

SHOWN = ("TOGGLE_SHOW_BLOCK_COMMENTS", "TOGGLE_SHOW_PARAMETER_EVALUATION")


def render(flowgraph: Path, picture: Path) -> None:
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk

    if not Gtk.init_check()[0]:
        raise SystemExit("Companion's renderer needs a display; run this under xvfb-run")
    # Companion's modules look for the display as they load.
    # They import each other in a circle, which resolves only if Platform comes first.
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui import Actions, MainWindow, Utils

    with_prefix = Utils.num_to_str
    Utils.num_to_str = lambda value: (
        f"{value:g}" if isinstance(value, float) and abs(value) < 1 else with_prefix(value)
    )
    application = Gtk.Application()
    application.set_default()
    application.register()
    # The canvas hangs its context menu on a MainWindow; a bare one leaves the user's files shut.
    window = MainWindow.MainWindow.__new__(MainWindow.MainWindow)
    Gtk.ApplicationWindow.__init__(window, application=application)
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    for name in dir(Actions):  # each view option is on until the application sets it
        if name.startswith("TOGGLE_"):
            getattr(Actions, name).set_active(name in SHOWN)
    graph = platform.make_flow_graph(str(flowgraph))
    graph.update_elements_to_draw()
    graph.update()
    Utils.make_screenshot(graph, str(picture))


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw a flowgraph as Companion does.")
    parser.add_argument("flowgraph", type=Path, help="a .grc file")
    parser.add_argument("picture", type=Path, help="the .png, .svg or .pdf file to write")
    arguments = parser.parse_args()
    if not arguments.flowgraph.is_file():
        parser.error(f"there is no file {arguments.flowgraph}")
    if arguments.picture.suffix not in (".png", ".svg", ".pdf"):
        parser.error(f"{arguments.picture} must end in .png, .svg or .pdf")
    render(arguments.flowgraph, arguments.picture)


if __name__ == "__main__":
    main()
