import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support.display import gui_environment, virtual_display

TESTS = Path(__file__).parent
EXAMPLES = sorted((TESTS.parent / "examples").glob("*.grc"))
RADIOS = ("robustdoa_kraken_source", "robustdoa_usrp_source", "uhd_")


def contents(example):
    return yaml.safe_load(example.read_text(encoding="utf-8"))


def needs_radio(example):
    return any(block["id"].startswith(RADIOS) for block in contents(example)["blocks"])


def program_of(example, directory):
    return directory / f"{contents(example)['options']['parameters']['id']}.py"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The directory that holds every example, compiled."""
    directory = tmp_path_factory.mktemp("programs")
    grcc = subprocess.run(
        ["grcc", "-o", directory, *EXAMPLES], cwd=directory, capture_output=True, text=True
    )
    assert grcc.returncode == 0, grcc.stdout + grcc.stderr
    return directory


@pytest.fixture(scope="module")
def display():
    with virtual_display() as name:
        yield name


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_to_valid_python(example, programs):
    program = program_of(example, programs)
    assert "main" in compile(program.read_bytes(), program, "exec").co_names


@pytest.mark.parametrize(
    "example", [path for path in EXAMPLES if not needs_radio(path)], ids=lambda path: path.stem
)
def test_example_without_a_radio_runs_and_exits_cleanly(example, programs, display, tmp_path):
    run = subprocess.run(
        [sys.executable, TESTS / "support" / "run_briefly.py", program_of(example, programs)],
        cwd=tmp_path,
        env=gui_environment(display, tmp_path),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=120,
    )
    assert run.returncode == 0, run.stdout
    # A block that fails ends its own thread alone, and leaves only a line in the log.
    assert not re.search(r"Traceback|:error:", run.stdout), run.stdout
