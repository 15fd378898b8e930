"""The robustdoa command.

Each module here whose name has no leading underscore is the subcommand of that name. Its
docstring is the help, `add_arguments(parser)` declares its flags, and `run(arguments)` returns
the exit status. A ValueError or OSError from it is shown as one line.
"""

from __future__ import annotations

import argparse
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from ..build_info import VERSION


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            arguments = _parser(words[0] if words else "").parse_args(words)
            return arguments.run(arguments)
        except BrokenPipeError:  # the reader, `head` say, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (ValueError, OSError) as error:
            _complain("error", error)
            return 1
        except ImportError as error:
            _complain("error", f"{error}\n`robustdoa doctor` says how to mend that.")
            return 1
        except KeyboardInterrupt:
            return 130


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="robustdoa", description="Radio direction finding that holds up in impulsive noise."
    )
    parser.add_argument("--version", action="version", version=f"robustdoa {VERSION}")
    if chosen == "--version":
        return parser
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
    for name in [chosen] if chosen in names else names:  # import no more than is needed
        module = importlib.import_module(f".{name}", __name__)
        about = module.__doc__ or ""
        command = commands.add_parser(name, help=about.partition("\n")[0], description=about)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _complain(kind: str, message: object) -> None:
    print(f"robustdoa: {kind}: {message}", file=sys.stderr)
