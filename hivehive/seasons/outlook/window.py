from datetime import date
from typing import NamedTuple

from hivehive.seasons.outlook.wire import Method


class Window(NamedTuple):
    """When some nests should open: most from `first` to `last`, and half by `middle`."""

    method: Method
    first: date
    middle: date
    last: date
    years: tuple[int, ...] = ()
