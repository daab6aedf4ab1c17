"""Photos that another program takes: a child without a shell, killed when its time is up."""

import asyncio
import os
import shutil
import signal
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from hivehive.devices.cameras.attempt import CHUNK_BYTES, Attempt
from hivehive.devices.cameras.failures import NoPhoto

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
    raise NoPhoto("program_missing", f"{name} is missing; run `sudo apt install {package}`")


async def run_program(
    name: str, arguments: Sequence[str], keep: Callable[[bytes], Awaitable[None]]
) -> str | None:
    """Hands its output to `keep`. If it failed, gives the end of what it complained of."""
    path = await asyncio.to_thread(find_program, name)
    pipe, nothing = asyncio.subprocess.PIPE, asyncio.subprocess.DEVNULL
    try:
        child = await asyncio.create_subprocess_exec(
            path, *arguments, stdin=nothing, stdout=pipe, stderr=pipe, start_new_session=True
        )
    except OSError as error:
        raise NoPhoto("program_missing", f"{name} does not start: {error.strerror}") from None
    assert child.stdout and child.stderr
    complaints = asyncio.create_task(_tail(child.stderr))
    try:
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


async def run_ffmpeg(attempt: Attempt, source: Sequence[str]) -> str | None:
    """One frame of the input that `source` names."""
    complaint = await run_program(
        "ffmpeg", [*_FFMPEG_QUIETLY, *source, *_FFMPEG_ONE_JPEG], attempt.add
    )
    return "" if complaint is None and not attempt.data else complaint


async def _tail(stream: asyncio.StreamReader) -> bytes:
    kept = b""
    while chunk := await stream.read(CHUNK_BYTES):
        kept = (kept + chunk)[-KEPT_COMPLAINT_BYTES:]
    return kept
