"""Which device a request may point the driver at."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from hivehive.core.errors import Invalid, NotConnected

# By name, as opening some devices is enough to do harm. Consoles and terminals are left out.
_SERIAL_DEVICE = re.compile(
    r"/dev/(tty(USB|ACM|AMA|SC|S)\d{1,3}|serial\d|serial/by-(id|path)/\w[\w.:+-]{0,200}"
    r"|(cu|tty)\.usb[\w.-]{1,100})",
    re.ASCII,
)


class Port(NamedTuple):
    """`name` is what the owner calls it, and `path` what is opened."""

    name: str
    path: str
    baud: int


def choose_port(name: str | None, baud: int | None, configured: Port | None) -> Port:
    """The port for a request. Blocks.

    The topside client always names /dev/ttyUSB0 at 9600 baud, so the configured meter stands in
    for a serial device that is absent, and keeps its own baud rate.
    """
    if name and not (configured and name == configured.name):
        if not _SERIAL_DEVICE.fullmatch(name):
            raise Invalid(
                "port must be the configured port or a local serial device, like /dev/ttyUSB0.",
                "INVALID_PORT",
            )
        is_configured = configured and os.path.realpath(name) == os.path.realpath(configured.path)
        if Path(name).is_char_device() and not is_configured:
            return Port(name, name, baud or 9600)
    if configured is None:
        problem = f"Serial device {name} not found." if name else "Set [recorder] port first."
        raise NotConnected(f"Sensor not connected. {problem}")
    return configured
