"""Show this copy of the module and its blocks to GNU Radio Companion and grcc.

Needed once after installing with pip, or to a prefix other than /usr and /usr/local. It holds for
the current user, replaces any copy registered before, and keeps the user's own settings.
"""

from __future__ import annotations

import argparse

from ..installation import registration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="take the registration back")


def run(arguments: argparse.Namespace) -> int:
    changed = registration.unregister() if arguments.remove else registration.register()
    for path in changed:
        print(f"Updated {path}")
    print("Restart Companion to see the change." if changed else "Nothing needed changing.")
    return 0
