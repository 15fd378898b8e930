"""Remakes the pictures of the displays and of the example flowgraphs.

xvfb-run -a -s "-screen 0 1600x1200x24" ./run python docs/tools/make_pictures.py [NAME ...]
"""

import argparse
import importlib
import io
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa import messages
from gnuradio.robustdoa.cli._example import load_example
from gnuradio.robustdoa.display import theme
from gnuradio.robustdoa.display.model import Model
from gnuradio.robustdoa.display.panel import Panel
from gnuradio.robustdoa.drive import Drive, Leg, Route
from gnuradio.robustdoa.heimdall.emulator import Emulator
from gnuradio.robustdoa.maps.hunt import Hunts
from gnuradio.robustdoa.maps.location import Search
from gnuradio.robustdoa.maps.triangulation import Sighting, triangulate
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from gnuradio.robustdoa.station import Station
from gnuradio.robustdoa.study import hunt_figure, learning_demo
from gnuradio.robustdoa.tracking import Tracker
from matplotlib.figure import Figure
from numpy.random import default_rng
from PIL import Image
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QGridLayout, QWidget

TOOLS = Path(__file__).resolve().parent
IMAGES, EXAMPLES = TOOLS.parent / "images", TOOLS.parents[1] / "examples"
FREQUENCY_HZ, HISTORY_S, STEP_S = 433.92e6, 30, 0.2
#: The pictures of running examples: which example, and the size of its window.
WINDOWS = {
    "kraken_window": ("kraken", (1100, 800)),
    "calibration_window": ("live_calibration", (1000, 600)),
    "two_signals_window": ("two_signals", (1200, 600)),
    "two_voices_window": ("two_voices", (1100, 700)),
}


def demo(picture: Path) -> None:
    """Runs the demo without impulses, then turns them on as a user would."""
    window = load_example("demo")["demo"]()
    theme.dress_window(window, 1200, 820)
    window.show()
    percent = window.get_impulse_percent()
    window.set_impulse_percent(0)
    window.start(window.get_snapshots())  # as the example's Max Number of Output does
    QTest.qWait(4000)
    window.set_impulse_percent(percent)
    QTest.qWait(6500)
    window.grab().save(str(picture))
    window.stop()
    window.wait()


def band(picture: Path) -> None:
    """Runs the example until its waterfall is full, and selects a signal."""
    window = load_example("simulated_band")["simulated_band"]()
    model, panel, frame = window.band.model, window.band.widget, QWidget()
    QGridLayout(frame).addWidget(panel)
    theme.dress_window(frame, 1360, 800)
    frame.show()
    window.start()
    while not model.window or model.window.offset < (model.history_s + 1) * window.get_samp_rate():
        QTest.qWait(100)
    panel.select(min(model.emitters, key=lambda one: abs(one.frequency_hz - 434.02e6)))
    frame.grab().save(str(picture))
    window.stop()
    window.wait()


def running(picture: Path) -> None:
    """An example's window, once its history is full."""
    name, size = WINDOWS[picture.stem]
    with tempfile.TemporaryDirectory() as directory:  # embedded blocks are modules of their own
        subprocess.run(["grcc", "-o", directory, EXAMPLES / f"{name}.grc"], check=True)
        sys.path.append(directory)
        program = importlib.import_module(name)
    window = getattr(program, name)()
    if hasattr(program, "snippets_main_after_init"):
        program.snippets_main_after_init(window)
    window.resize(*size)
    window.show()
    window.start()
    QTest.qWait(HISTORY_S * 1000)
    window.grab().save(str(picture))
    window.stop()
    window.wait()


def kraken(picture: Path) -> None:
    """The example expects its server on the standard ports."""
    sources = [Source(60, 0, "fm", 100e3), Source(200, 10, "fm", -400e3)]
    ring = robustdoa.Array.circular(5, 0.2)
    with Emulator(Scene(ring, FREQUENCY_HZ, sources, 2.4e6, impulse_rate=1e-3, full_scale_db=32)):
        running(picture)


def first(picture: Path) -> None:
    """What the first flowgraph shows."""
    scene = Scene(robustdoa.Array.circular(5, 0.2), FREQUENCY_HZ, impulse_rate=0.05)
    window = QWidget()
    QGridLayout(window).addWidget(panel("Bearing", play(scene, lambda t: [Source(60)], 8192)))
    theme.dress_window(window, 900, 440)
    window.show()
    QTest.qWait(300)
    window.grab().save(str(picture))


def display(picture: Path) -> None:
    ring, line = robustdoa.Array.circular(5, 0.25), robustdoa.Array.linear(6, 0.33)
    impulses = {"impulse_rate": 0.05, "impulse_kind": "directional", "impulse_azimuth_deg": 190}
    tracked = play(
        Scene(ring, FREQUENCY_HZ, snr_db=8, **impulses),
        lambda t: [Source(20 + 2 * t)] + [Source(290 - t, power_db=-4)] * (t % 10 < 8.4),
        tracker=Tracker(Station(heading_deg=40), acceleration_deg_s2=3),
    )
    raw = play(
        Scene(line, FREQUENCY_HZ, snr_db=5, impulse_rate=0.03, gain_error_db=[0] * 5 + [-100]),
        lambda t: [Source(-55 + t), Source(35, power_db=-3)],
    )
    window = QWidget()
    layout = QGridLayout(window)
    layout.addWidget(panel("Ring, tracked, with a heading", tracked), 0, 0, 1, 2)
    layout.addWidget(panel("Line, with a dead channel", raw), 0, 2)
    for column in range(3):
        layout.setColumnStretch(column, 1)
    theme.dress_window(window, 1360, 540)
    window.show()
    QTest.qWait(300)
    window.grab().save(str(picture))


def play(
    scene: Scene,
    sources_at: Callable[[float], list[Source]],
    snapshots: int = 512,
    tracker: Tracker | None = None,
) -> list[dict]:
    """A whole history's worth of messages about the scene."""
    simulator, finder = Simulator(scene), robustdoa.Estimator(scene.array, FREQUENCY_HZ)
    sent = []
    for step in range(round(HISTORY_S / STEP_S)):
        simulator.scene = replace(scene, sources=sources_at(step * STEP_S))
        result = finder.estimate(simulator.take(snapshots))
        fields = messages.from_result(
            result, offset=step * snapshots, snapshots=snapshots, frequency_hz=FREQUENCY_HZ
        )
        sent.append(tracker.update(fields, step * STEP_S) if tracker else fields)
    return sent


def panel(title: str, sent: list[dict]) -> Panel:
    model, now_s = Model(HISTORY_S, 60, north_up=True), time.monotonic()
    for step, fields in enumerate(sent, start=2):
        model.take(fields, now_s - HISTORY_S + step * STEP_S)
    return Panel(model, lambda now_s: None, title, update_period_s=0.1)


def station(picture: Path) -> None:
    """The page's four tabs at a phone's size, once the demo's fix is good to 20 m."""
    support, tabs = (
        importlib.import_module("support.station"),
        ("band", "bearing", "place", "setup"),
    )
    width, height, gap = 390, 760, 10
    sheet = Image.new("RGB", (len(tabs) * (width + gap) - gap, height), "grey")
    with (
        support.browser(width, height) as page,
        support.station("--demo", "--port", 0) as (_, link),
    ):
        truth = support.ask(link.port, "/api/state")[1]["station"]["truth"]
        page.get(link.geturl())
        support.tap_signal(page, truth["frequency_hz"])
        support.eventually(lambda: re.search(r"within 1?\d m", support.text_of(page, "#fix")))
        for index, tab in enumerate(tabs):
            page.find_element("css selector", f"nav [data-tab={tab}]").click()
            time.sleep(3)
            shot = Image.open(io.BytesIO(page.get_screenshot_as_png()))
            sheet.paste(shot, (index * (width + gap), 0))
    sheet.save(picture)


def hunt(picture: Path) -> None:
    """One of the tests' drives."""
    drives, rng, hunts = importlib.import_module("support.drives"), default_rng(5), Hunts()
    route = drives.winding(rng)
    target = route.mean() + 900j
    columns = drives.columns(route, target, drives.errors_deg(rng, route, target))
    for latitude, longitude, bearing in zip(*columns, strict=True):
        place = {"latitude_deg": latitude, "longitude_deg": longitude}
        hunts.add(place | {"bearings_deg": [bearing], "frequency_hz": FREQUENCY_HZ})
    figure = Figure(layout="constrained")
    hunt_figure.draw(figure, [each.finding().located(Search()) for each in hunts])
    for axes in figure.axes:
        axes.locator_params(nbins=5)
    figure.savefig(picture)


def lesson(picture: Path) -> None:
    """Records a simulated car's figure of eight, and runs the manual's command on it."""
    drive = Drive(learning_demo.CAR, Route((48.0, 11.0), [Leg.turn(720), Leg.turn(-720)]))
    seconds = sum(leg.duration_s for leg in drive.route.legs)
    with tempfile.TemporaryDirectory() as directory:
        graph, car = gr.top_block(), robustdoa.drive_simulator(drive)
        sink = robustdoa.sigmf_sink(f"{directory}/drive", drive.scene.array)
        for m in range(drive.scene.array.elements):
            head = blocks.head(gr.sizeof_gr_complex, round(seconds * drive.scene.sample_rate_hz))
            graph.connect((car, m), head, (sink, m))
        graph.msg_connect(car, "position", sink, "heading")
        graph.run()
        place = "--transmitter={},{}".format(*drive.place_of(0))
        command = ["robustdoa", "learn", "drive", place, "--plot", picture, "--overwrite"]
        subprocess.run(command, cwd=directory, check=True)


def fix(picture: Path) -> None:
    """What the Triangulator's GeoJSON holds, for the sightings on its page."""
    found = triangulate([Sighting(52, 4.0, 45, 1, "west"), Sighting(52, 4.2, 315, 2, "east")])
    figure = Figure((6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for each in found.sightings:
        line = [each.longitude_deg, found.longitude_deg], [each.latitude_deg, found.latitude_deg]
        axes.plot(*line, "^-", markevery=[0], label=f"{each.station_id}, ±{each.sigma_deg}° RMS")
    axes.fill(*found.outline_deg().T[::-1], color="C3", alpha=0.6, label="95% ellipse", zorder=3)
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)", aspect=1 / math.cos(math.radians(52)))
    axes.legend()
    figure.savefig(picture)


def flowgraph(picture: Path) -> None:
    """In a process of its own, since Companion draws with GTK."""
    example = EXAMPLES / f"{'demo' if picture.stem == 'flowgraph' else picture.stem}.grc"
    subprocess.run([sys.executable, TOOLS / "render_flowgraph.py", example, picture], check=True)


def shrink(picture: Path) -> None:
    colours = Image.open(picture).convert("RGB")
    palette = colours.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    palette.save(picture, optimize=True)


def main() -> None:
    pictured = (
        path.stem for path in IMAGES.glob("*.png") if (EXAMPLES / f"{path.stem}.grc").exists()
    )
    makers = dict.fromkeys(["flowgraph", *pictured], flowgraph)
    named = band, demo, display, first, fix, hunt, lesson, station
    makers |= {each.__name__: each for each in named}
    makers |= dict.fromkeys(WINDOWS, running) | {"kraken_window": kraken}
    parser = argparse.ArgumentParser(description="Remake pictures in docs/images.")
    parser.add_argument("names", nargs="*", help=f"default: {' '.join(makers)}")
    names = parser.parse_args().names or list(makers)
    if unknown := set(names) - set(makers):
        parser.error(f"there is no picture named {', '.join(sorted(unknown))}")
    sys.path.append(str(TOOLS.parents[1] / "tests"))
    application = QApplication([])
    for name in names:
        makers[name](IMAGES / f"{name}.png")
        shrink(IMAGES / f"{name}.png")
    application.closeAllWindows()


if __name__ == "__main__":
    main()
