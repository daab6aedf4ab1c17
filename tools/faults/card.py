"""A stand-in for an SD card that can lose power: ext4 in an image file, on a loop device."""

import fcntl
import os
import signal
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hivehive.core.files import write_durably
from tools.faults.drill import NotPossibleHere, require
from tools.harness.processes import Process

SIZE_BYTES = 2 << 30  # The image is sparse.
BLOCK_BYTES = 4096
# `loop` frees its device at the unmount. Without `noauto_da_alloc`, ext4 would flush a file that
# is renamed over another, and so hide a missing sync.
_MOUNT_OPTIONS = "loop,noauto_da_alloc,noinit_itable"
# EXT4_IOC_SHUTDOWN with EXT4_GOING_FLAGS_NOLOGFLUSH: neither data nor journal is written any more.
_SHUT_DOWN, _WITHOUT_FLUSHING = 0x8004587D, struct.pack("I", 2)
_CANARY_BYTES = 16


class Card:
    """Its files are below `place`."""

    def __init__(self, folder: Path) -> None:
        self.place = folder / "card"
        self.cuts = 0
        self.canaries_lost = 0
        self._image = folder / "card.img"
        self._canary = self.place / "canary"
        self._ballast = self.place / "ballast"
        self._is_mounted = False

    def format(self) -> None:
        self.place.mkdir()
        self._image.touch()
        os.truncate(self._image, SIZE_BYTES)
        _run("mkfs.ext4", "-q", "-m", "0", "-b", str(BLOCK_BYTES), self._image)
        self._mount()
        write_durably(self._canary, bytes(_CANARY_BYTES))

    def cut_power(self, server: Process) -> None:
        """End the server, discard all that is not synced, and mount what is left."""
        os.kill(server.pid, signal.SIGSTOP)  # Without power, it could not react to the errors.
        unsynced = os.urandom(_CANARY_BYTES)
        with self._canary.open("r+b", buffering=0) as canary:
            require(self._holds(canary.fileno()), f"{self.place} is not the drill's own mount")
            canary.write(unsynced)
            fcntl.ioctl(canary, _SHUT_DOWN, _WITHOUT_FLUSHING)
        server.kill()
        self.unmount()
        self._mount()
        self.cuts += 1
        self.canaries_lost += self._canary.read_bytes() != unsynced

    def fill(self) -> None:
        """To the last block."""
        with self._ballast.open("ab") as ballast:
            os.fsync(descriptor := ballast.fileno())  # Blocks that were freed count only then.
            step = SIZE_BYTES
            while step >= BLOCK_BYTES:
                try:
                    os.posix_fallocate(descriptor, os.fstat(descriptor).st_size, step)
                except OSError:
                    step //= 2
            os.fsync(descriptor)

    def make_room(self) -> None:
        self._ballast.unlink(missing_ok=True)

    def unmount(self) -> None:
        if self._is_mounted:
            _run("umount", self.place)
            self._is_mounted = False

    def _mount(self) -> None:
        _run("mount", "-t", "ext4", "-o", _MOUNT_OPTIONS, self._image, self.place)
        self._is_mounted = True

    def _holds(self, descriptor: int) -> bool:
        """Whether the open file lies in this card's image. Any other disk must be left alone."""
        device = os.fstat(descriptor).st_dev
        backing = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/loop/backing_file")
        return backing.exists() and backing.read_text() == f"{self._image.resolve()}\n"


@contextmanager
def mounted_card(folder: Path) -> Iterator[Card]:
    card = Card(folder)
    try:
        try:
            card.format()
        except (FileNotFoundError, subprocess.CalledProcessError) as error:
            raise NotPossibleHere("a power cut needs root, mkfs.ext4 and a loop device") from error
        yield card
    finally:
        card.unmount()


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, capture_output=True)
