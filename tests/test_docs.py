"""The manual's code samples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MOST_WORDS = 22_000


def samples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(samples, PAGES)), ids=lambda page: page.name)
def test_python_samples_run(page, tmp_path):
    program = [sys.executable, "-c", "\n".join(samples(page))]
    run = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_manual_is_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= MOST_WORDS


def test_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_imports_that_a_released_manual_showed_still_work():
    program = """
from gnuradio.robustdoa import messages, reference
from gnuradio.robustdoa.calibration import measure
from gnuradio.robustdoa.formats.calibration_file import read_calibration, write_calibration
from gnuradio.robustdoa.formats.log_reader import read_log
from gnuradio.robustdoa.formats.positions import read_positions
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.heimdall.emulator import Emulator
from gnuradio.robustdoa.maps.triangulation import Sighting, triangulate
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from gnuradio.robustdoa.station import Station
from gnuradio.robustdoa.study.baselines import BASELINES, Baseline
from gnuradio.robustdoa.study.bound import cramer_rao_deg
from gnuradio.robustdoa.study.runner import run_study
from gnuradio.robustdoa.tracking import Tracker
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
