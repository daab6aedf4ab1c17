"""A Raspberry Pi's own cameras, through `rpicam-still`."""

import asyncio
import re

from hivehive.devices.cameras.attempt import Attempt
from hivehive.devices.cameras.failures import NoPhoto
from hivehive.devices.cameras.programs import run_program
from hivehive.devices.cameras.wire import FoundCamera

# For exposure and white balance to settle.
SETTLING_MS = 2000
LISTING_TIMEOUT_S = 10
MAX_LISTING_BYTES = 64 * 1024
_LISTED = re.compile(r"^(\d) : (\S+) \[(\d+)x(\d+)", re.MULTILINE)
_NOT_FOUND = "The Pi camera was not found; check its ribbon cable"
# The first that fits counts: without access, it also says that there are no cameras.
_COMPLAINTS = {
    "dmaHeap": "The station may not use the camera; add its user to the group video",
    "no cameras available": _NOT_FOUND,
    "selected camera is not available": _NOT_FOUND,
    "failed to acquire camera": "Another program is using the Pi camera",
}


async def take_still(attempt: Attempt, number: int, focus_cm: float | None) -> None:
    focus = ["--autofocus-on-capture"]
    if focus_cm:
        focus = ["--autofocus-mode", "manual", "--lens-position", f"{100 / focus_cm:.2f}"]
    arguments = ["-n", "--camera", str(number), "-t", str(SETTLING_MS), *focus, "-o", "-"]
    async with attempt.turn_at_program():
        complaint = await run_program("rpicam-still", arguments, attempt.add)
    if complaint is None and attempt.data:
        return
    for words, message in _COMPLAINTS.items():
        if words in (complaint or ""):
            raise NoPhoto("camera_missing", message)
    last = (complaint or "").strip().rpartition("\n")[2][:120]
    raise NoPhoto("no_photo", f"rpicam-still gave no photo. {last}".strip())


async def find_pi_cameras() -> list[FoundCamera]:
    listing = bytearray()

    async def keep(chunk: bytes) -> None:
        listing.extend(chunk[: MAX_LISTING_BYTES - len(listing)])

    try:
        async with asyncio.timeout(LISTING_TIMEOUT_S):
            await run_program("rpicam-still", ["--list-cameras"], keep)
    except (NoPhoto, TimeoutError):
        return []
    return [
        FoundCamera(f"rpicam://{number}", f"Pi camera {sensor} ({width} x {height})")
        for number, sensor, width, height in _LISTED.findall(listing.decode(errors="replace"))
    ]
