"""The manual's ways to a bearing from a KrakenSDR, against the emulator."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import robustdoa
from gnuradio.robustdoa.heimdall.emulator import Emulator
from gnuradio.robustdoa.simulator import Scene, Source
from support.display import gui_environment

ROOT = Path(__file__).parent.parent


@pytest.fixture
def emulator():
    sources = [Source(60, 0, "fm", 100e3), Source(200, 0, "fm", -400e3)]
    scene = Scene(
        robustdoa.Array.circular(5, 0.2), 433.92e6, sources, sample_rate_hz=2.4e6, full_scale_db=15
    )
    with Emulator(scene, 1, 0, 0) as server:
        yield server


def bearings_deg(graph, emulator, directory, *frequencies_mhz, watcher="watch_bearing.py"):
    ports = {"data_port": str(emulator.data_port), "control_port": str(emulator.control_port)}
    for block in graph["blocks"]:
        block["states"] = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
        block["parameters"] |= {"radio": ports, "server": {"port": "0"}}.get(block["name"], {})
    (directory / "graph.grc").write_text(yaml.safe_dump(graph))
    options = {"cwd": directory, "env": gui_environment("", directory), "timeout": 120}
    subprocess.run(["grcc", "-o", directory, "graph.grc"], check=True, **options)
    program = directory / f"{graph['options']['parameters']['id']}.py"
    watch = [sys.executable, ROOT / "tests" / "support" / watcher, program]
    output = subprocess.check_output([*watch, *frequencies_mhz], text=True, **options)
    return [int(found) for found in re.findall(r"^bearing (\d+)", output, re.M)]


def test_example_follows_the_typed_frequency_and_its_spare_blocks_run(emulator, tmp_path):
    graph = yaml.safe_load((ROOT / "examples" / "kraken.grc").read_text("utf-8"))
    # The recorder would fill the disk, and this computer's gpsd is not ours to ask.
    left_out = {"recorder", "gps"}
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] not in left_out]
    graph["connections"] = [ends for ends in graph["connections"] if not left_out & set(ends)]
    assert bearings_deg(graph, emulator, tmp_path, "434.02", "433.52") == [60, 200]
    assert (tmp_path / "bearings.jsonl").stat().st_size


def test_click_on_the_band_example_gives_that_signals_bearing(emulator, tmp_path):
    graph = yaml.safe_load((ROOT / "examples" / "kraken_band.grc").read_text("utf-8"))
    found = bearings_deg(graph, emulator, tmp_path, "433.52", "434.02", watcher="watch_band.py")
    assert found == [200, 60]


def test_first_flowgraph_with_a_radio_needs_only_the_values_that_the_manual_gives(
    emulator, tmp_path
):
    steps = (ROOT / "docs/tasks/first-flowgraph.md").read_text("utf-8").partition("With a radio")[2]
    rate, frequency, offset = re.findall(r"`([\d.]+e\d)`", steps)
    blocks = {
        "samp_rate": ("variable", {"value": rate}),
        "array": ("robustdoa_antenna_array", {}),
        "radio": ("robustdoa_kraken_source", {"frequency_hz": frequency}),
        "selector": ("robustdoa_channel_selector", {"offset_hz": offset}),
        "estimator": ("robustdoa_doa_estimator", {}),
        "display": ("robustdoa_bearing_display", {}),
    }
    streams = (("radio", "selector"), ("selector", "estimator"))
    graph = {
        "options": {"parameters": {"id": "first", "generate_options": "qt_gui"}, "states": {}},
        "blocks": [
            {"name": name, "id": kind, "parameters": own} for name, (kind, own) in blocks.items()
        ],
        "connections": [
            *([source, port, sink, port] for source, sink in streams for port in "01234"),
            *([source, "status", "display", "status"] for source, _ in streams),
            ["estimator", "doa", "display", "doa"],
        ],
        "metadata": {"file_format": 1},
    }
    assert bearings_deg(graph, emulator, tmp_path, "434.02") == [60]
