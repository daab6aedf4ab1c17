"""Choosing, on the command line, which parts of a tool to run."""

import argparse
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

from tools.harness.processes import REPOSITORY


def chosen_parts(
    parser: argparse.ArgumentParser, known: Collection[str]
) -> Iterator[tuple[str, Path, argparse.Namespace]]:
    """Each part's name, with an empty folder for it and the parsed arguments."""
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(known)}; default: all")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"no such part: {', '.join(unknown)}")
    # Not in /tmp, which may be in memory, where a sync costs nothing.
    (REPOSITORY / "build").mkdir(exist_ok=True)
    for name in arguments.parts or known:
        with tempfile.TemporaryDirectory(dir=REPOSITORY / "build") as folder:
            yield name, Path(folder), arguments
