"""The meter's end of a pseudo-terminal, which a link names as udev names a USB adapter."""

import fcntl
import os
import select
import struct
import termios
import tty
from pathlib import Path


class PortClosed(Exception):
    """No program has the other end open."""


class Cable:
    def __init__(self, link: Path) -> None:
        self._link = link
        self._descriptor, other_end = os.openpty()
        tty.setraw(other_end)
        os.set_blocking(self._descriptor, False)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(other_end))
        os.close(other_end)

    def is_open(self) -> bool:
        poller = select.poll()
        poller.register(self._descriptor, select.POLLHUP)
        return not poller.poll(0)

    def read(self) -> str:
        try:
            return os.read(self._descriptor, 1024).decode("latin-1")
        except BlockingIOError:
            return ""
        except OSError as error:
            raise PortClosed from error

    def write(self, text: str) -> bool:
        """False if the reader is too far behind: a serial line does not wait."""
        try:
            return os.write(self._descriptor, text.encode("latin-1")) == len(text)
        except BlockingIOError:
            return False
        except OSError as error:
            raise PortClosed from error

    def unread_bytes(self) -> int:
        other_end = os.open(self._link, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            return int(struct.unpack("i", fcntl.ioctl(other_end, termios.FIONREAD, bytes(4)))[0])
        finally:
            os.close(other_end)

    def pull(self) -> None:
        self._link.unlink(missing_ok=True)
        os.close(self._descriptor)
