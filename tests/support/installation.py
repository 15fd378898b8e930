"""A copy of the module installed from the built tree, and a user with an empty home."""

import os
import re
import subprocess
from pathlib import Path

from gnuradio import robustdoa

BUILD = Path(robustdoa.__file__).parents[3]
SOURCE = Path(__file__).parents[2]
MANIFEST = "install_manifest_Unspecified.txt"


class Installation:
    def __init__(self, home, prefix="radio tools"):
        self.home, self.prefix = home, home / prefix
        self.environment = {"HOME": str(home), "PATH": os.environ["PATH"], "LANG": "C.UTF-8"}
        # Naming the component keeps the list of files of a real install from being overwritten.
        install = ["cmake", "--install", BUILD, "--component", "Unspecified"]
        subprocess.run([*install, "--prefix", self.prefix], check=True, capture_output=True)
        self.manifest = home / MANIFEST
        self.manifest.write_bytes((BUILD / MANIFEST).read_bytes())
        self.command = self.prefix / "bin" / "robustdoa"
        self.python = self.command.read_text().partition("\n")[0].removeprefix("#!")
        (self.package,) = self.prefix.glob("lib/*/*/gnuradio/robustdoa")
        self.examples = self.prefix / "share/gnuradio/examples/robustdoa"

    def run(self, *words):
        return subprocess.run(
            words,
            cwd=self.home,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def robustdoa(self, *words):
        return self.run(self.command, *words)

    def put_first(self, variable, directory):
        rest = self.environment.get(variable)
        self.environment[variable] = f"{directory}:{rest}" if rest else str(directory)

    def write(self, name, text):
        path = self.home / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path


def faults(report):
    """A doctor's report as {check: (finding, remedy)}."""
    found = re.findall(r"^FAULT +(.*?): (.*)\n +fix: (.*)", report.stdout, re.M)
    assert report.returncode == 1, report.stdout
    assert "Traceback" not in report.stdout
    return {check: (finding, remedy) for check, finding, remedy in found}


def fake_config_info(directory, flag, answer):
    """A gnuradio-config-info in `directory` that gives one false answer."""
    directory.mkdir(exist_ok=True)
    program = directory / "gnuradio-config-info"
    program.write_text(
        f'#!/bin/sh\n[ "$1" = {flag} ] && exec echo {answer}\n'
        'PATH=${PATH#*:} exec gnuradio-config-info "$@"\n'
    )
    program.chmod(0o755)
    return directory
