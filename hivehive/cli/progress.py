"""A progress bar on standard error."""

import sys
from typing import Self

_WIDTH = 30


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
