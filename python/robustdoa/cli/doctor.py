"""Check the installation, and print the line that mends each fault.

Works even when the module does not import, and changes nothing. The exit status is 1 unless every
check passes. Mend the first fault first: later ones may follow from it.
"""

from __future__ import annotations

import argparse

from ..installation.checks import CHECKS, Fault


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The doctor takes none."""


def run(arguments: argparse.Namespace) -> int:
    status = 0
    for name, check in CHECKS.items():
        try:
            print(f"ok       {name}: {check()}", flush=True)
        except Fault as fault:
            print(f"FAULT    {name}: {fault}\n    fix: {fault.remedy}", flush=True)
            status = 1
        except OSError as error:
            print(f"skipped  {name}: {error}", flush=True)
            status = 1
    return status
