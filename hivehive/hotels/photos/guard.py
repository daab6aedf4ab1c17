"""Keeping a photo from using up the memory, and from ending the process again at every start."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from hivehive.core.memory import trim_heap
from hivehive.vision.photo import LARGE_PIXELS


class ReadingGuard:
    """A note lies in `folder` while a photo is read, so one that is there at the start marks a
    crash. Notes are not synced: they have to outlast the process, and not a power cut."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._crashes: dict[str, int] = {}
        self._one_large_photo = asyncio.Lock()

    async def open(self) -> None:
        self._crashes = await asyncio.to_thread(
            lambda: {note.name: note.stat().st_size for note in self._folder.glob("*")}
        )

    @asynccontextmanager
    async def turn(self, pixels: int) -> AsyncIterator[None]:
        """Only one large photo is converted or analysed at a time, in the order of asking."""
        if pixels <= LARGE_PIXELS:
            yield
            return
        async with self._one_large_photo:
            await trim_heap()  # What the photo before has freed must not count against this one.
            yield

    def crashes(self, key: str) -> int:
        """How often in a row the process has died while it read this."""
        return self._crashes.get(key, 0)

    @asynccontextmanager
    async def reading(self, key: str) -> AsyncIterator[None]:
        try:
            await asyncio.to_thread(self._note, key)
            yield
        finally:
            self._crashes.pop(key, None)
            await asyncio.to_thread((self._folder / key).unlink, missing_ok=True)

    def _note(self, key: str) -> None:
        """Its length is the count. A file that is only extended takes no room on a full disk."""
        self._folder.mkdir(exist_ok=True)
        with (self._folder / key).open("wb") as note:
            note.truncate(self.crashes(key) + 1)
