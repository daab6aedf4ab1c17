"""One try at a photo: its limits of time and size, the programs it runs, and how it fails."""

import asyncio
import os
import shutil
import signal
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Literal

from hivehive.core.errors import NotConnected
from hivehive.core.folder import MEGABYTE
from hivehive.core.wording import Message

Cause = Literal[
    "forbidden_address",
    "unreachable",
    "timed_out",
    "login_refused",
    "redirected",
    "no_photo",
    "frozen",
    "too_large",
    "program_missing",
    "camera_missing",
    "not_stored",
]


class NoPhoto(NotConnected):
    """The message is ours alone: what a camera or a library says may repeat a password."""

    def __init__(self, cause: Cause, message: Message) -> None:
        super().__init__(message, cause=cause)
        self.cause = cause


MAX_PHOTO_BYTES = 16 * MEGABYTE
# Any number of cameras may hold this much; beyond it they take turns.
SMALL_BYTES = MEGABYTE // 2
CHUNK_BYTES = 64 * 1024


class Turns:
    """Shared by all attempts. A camera that hangs before it sends much holds up no other."""

    def __init__(self) -> None:
        self.large_photo = asyncio.Semaphore(2)
        # ffmpeg needs about as much memory as reading a photo does.
        self.program = asyncio.Semaphore(1)


class Attempt:
    """Use it with `async with` for as long as `data` is needed."""

    def __init__(self, turns: Turns, timeout_s: float) -> None:
        self.data = bytearray()
        self._turns = turns
        self._timeout_s = timeout_s
        self._timeout = asyncio.timeout(None)
        self._held = AsyncExitStack()
        self._is_large = False

    async def __aenter__(self) -> "Attempt":
        return self

    async def __aexit__(self, *_: object) -> None:
        self.data = bytearray()
        await self._held.aclose()

    @asynccontextmanager
    async def timed(self) -> AsyncIterator[None]:
        try:
            async with self._timeout:
                self._timeout.reschedule(asyncio.get_running_loop().time() + self._timeout_s)
                yield
        except TimeoutError:
            message = Message(
                "The camera gave no whole photo within {seconds:g} seconds", seconds=self._timeout_s
            )
            raise NoPhoto("timed_out", message) from None

    @asynccontextmanager
    async def turn_at_program(self) -> AsyncIterator[None]:
        await self._wait_for(self._turns.program)
        try:
            yield
        finally:
            self._turns.program.release()

    async def add(self, chunk: bytes) -> None:
        self.data += chunk
        if len(self.data) > MAX_PHOTO_BYTES:
            limit = MAX_PHOTO_BYTES // MEGABYTE
            raise NoPhoto(
                "too_large",
                Message("The camera sent more than {limit} MB for one photo", limit=limit),
            )
        if len(self.data) > SMALL_BYTES and not self._is_large:
            await self._wait_for(self._turns.large_photo)
            self._is_large = True
            self._held.callback(self._turns.large_photo.release)

    async def _wait_for(self, turn: asyncio.Semaphore) -> None:
        """Waiting for other cameras does not count against this one's time."""
        loop = asyncio.get_running_loop()
        left_s = (self._timeout.when() or 0) - loop.time()
        if left_s <= 0:
            raise TimeoutError
        self._timeout.reschedule(None)
        await turn.acquire()
        self._timeout.reschedule(loop.time() + left_s)


KEPT_COMPLAINT_BYTES = 4096
# A child that is stuck in a camera's driver does not even die at once.
DYING_S = 2
_PROGRAMS = {
    "ffmpeg": (("ffmpeg",), "ffmpeg"),
    "rpicam-still": (("rpicam-still", "libcamera-still"), "rpicam-apps-lite"),
}
_FFMPEG_QUIETLY = ("-nostdin", "-loglevel", "error", "-threads", "1", "-max_pixels", "36000000")
_FFMPEG_ONE_JPEG = ("-frames:v", "1", "-threads", "1", "-q:v", "2", "-f", "mjpeg", "pipe:1")


def find_program(name: str) -> str:
    """Blocks. Raises NoPhoto with what to install."""
    names, package = _PROGRAMS[name]
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    raise NoPhoto(
        "program_missing",
        Message(
            "{program} is missing; run `sudo apt install {package}`", program=name, package=package
        ),
    )


async def run_program(
    name: str, arguments: Sequence[str], keep: Callable[[bytes], Awaitable[None]], stdin: str = ""
) -> str | None:
    """Hands its output to `keep`. If it failed, gives the end of what it complained of.

    Secrets belong in `stdin`, since every user of the computer can read the arguments.
    """
    path = await asyncio.to_thread(find_program, name)
    pipe = asyncio.subprocess.PIPE
    try:
        child = await asyncio.create_subprocess_exec(
            path, *arguments, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
    except OSError as error:
        raise NoPhoto(
            "program_missing",
            Message(
                "{program} does not start: {reason}",
                program=name,
                reason=Message.of(error.strerror),
            ),
        ) from None
    assert child.stdin and child.stdout and child.stderr
    complaints = asyncio.create_task(_tail(child.stderr))
    try:
        with suppress(OSError, RuntimeError):  # It may have ended already.
            child.stdin.write(stdin.encode())
        child.stdin.close()
        with suppress(OSError):  # Uploads and pages come first.
            os.setpriority(os.PRIO_PROCESS, child.pid, 10)
        while chunk := await child.stdout.read(CHUNK_BYTES):
            await keep(chunk)
        return (await complaints).decode(errors="replace") if await child.wait() else None
    finally:
        if child.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
        rest = asyncio.gather(complaints, _tail(child.stdout), child.wait(), return_exceptions=True)
        await asyncio.wait([rest], timeout=DYING_S)
        rest.cancel()


async def run_ffmpeg(attempt: Attempt, source: Sequence[str], stdin: str = "") -> str | None:
    """One frame of the input that `source` names."""
    complaint = await run_program(
        "ffmpeg", [*_FFMPEG_QUIETLY, *source, *_FFMPEG_ONE_JPEG], attempt.add, stdin
    )
    return "" if complaint is None and not attempt.data else complaint


async def _tail(stream: asyncio.StreamReader) -> bytes:
    kept = b""
    while chunk := await stream.read(CHUNK_BYTES):
        kept = (kept + chunk)[-KEPT_COMPLAINT_BYTES:]
    return kept
