"""What every subcommand shares. A command imports heavy things only when it runs."""

import argparse
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, Self

from hivehive.core.errors import Conflict
from hivehive.settings import Settings

# Gives the exit status, or None for 0. A HiveError becomes one line and status 1.
Run = Callable[[argparse.Namespace, Settings], Awaitable[int | None] | int | None]

_GROUPS = {"import": "bring in data from elsewhere", "firmware": "manage the cameras' firmware"}
_WIDTH = 30


class Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._choices: dict[str, Any] = {"": parser.add_subparsers(metavar="COMMAND")}
        self.names: list[str] = []

    def add(self, name: str, summary: str, run: Run) -> argparse.ArgumentParser:
        """Declare `hivehive NAME`; a name like "import photos" goes under its group."""
        group, _, word = name.rpartition(" ")
        if group not in self._choices:
            parent = self._choices[""].add_parser(group, help=_GROUPS[group])
            self._choices[group] = parent.add_subparsers(metavar="WHAT", required=True)
        parser: argparse.ArgumentParser = self._choices[group].add_parser(
            word, help=summary, description=summary
        )
        add_common_options(parser)
        parser.set_defaults(run=run, command=name)
        self.names.append(name)
        return parser


def add_common_options(parser: argparse.ArgumentParser) -> None:
    """They may stand before or after the command, so an absent one must leave no default."""
    absent = argparse.SUPPRESS
    parser.add_argument(
        "--config", type=Path, metavar="FILE", default=absent, help="default: ./config.toml"
    )
    parser.add_argument("--data-dir", metavar="DIR", default=absent, help="the data folder")


def require_free_name(target: Path, overwrite: bool) -> None:
    if target.exists() and not (overwrite and target.is_file()):
        raise Conflict(f"{target} exists; choose another name, or add --force to overwrite a file")


class ProgressBar:
    """Call it with how many are done of how many. Off a terminal it prints each tenth."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._on_terminal = sys.stderr.isatty()
        self._shown_step: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._on_terminal and self._shown_step is not None:
            print(file=sys.stderr)

    def __call__(self, done: int, total: int) -> None:
        share = min(1.0, done / total) if total else 1.0
        step = int(share * (1000 if self._on_terminal else 10))
        if step != self._shown_step:
            self._shown_step = step
            line = f"{self._label} [{'#' * int(share * _WIDTH):<{_WIDTH}}] {done}/{total}"
            print(line, end="\r" if self._on_terminal else "\n", file=sys.stderr, flush=True)
