"""Cameras on this computer: a Pi's own through `rpicam-still`, and webcams through ffmpeg."""

import asyncio
import fcntl
import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hivehive.core.wording import Message
from hivehive.devices.cameras.attempt import Attempt, NoPhoto, run_ffmpeg, run_program
from hivehive.devices.cameras.wire import FoundCamera

# For exposure and white balance to settle.
SETTLING_MS = 2000
LISTING_TIMEOUT_S = 10
MAX_LISTING_BYTES = 64 * 1024
_LISTED = re.compile(r"^(\d) : (\S+) \[(\d+)x(\d+)", re.MULTILINE)
_NOT_FOUND = Message("The Pi camera was not found; check its ribbon cable")
# The first that fits counts: without access, it also says that there are no cameras.
_COMPLAINTS = {
    "dmaHeap": Message("The station may not use the camera; add its user to the group video"),
    "no cameras available": _NOT_FOUND,
    "selected camera is not available": _NOT_FOUND,
    "failed to acquire camera": Message("Another program is using the Pi camera"),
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
    raise NoPhoto(
        "no_photo", Message.join(" ", filter(None, [Message("rpicam-still gave no photo."), last]))
    )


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
        FoundCamera(
            f"rpicam://{number}",
            Message(
                "Pi camera {sensor} ({width} x {height})", sensor=sensor, width=width, height=height
            ),
        )
        for number, sensor, width, height in _LISTED.findall(listing.decode(errors="replace"))
    ]


DEVICES = Path("/dev")
# The first frames are dark.
SETTLING_S = 2
NO_ACCESS = Message("The station may not use the camera; add its user to the group video")

# From linux/videodev2.h: VIDIOC_QUERYCAP and VIDIOC_ENUM_FRAMESIZES, with their structs.
_QUERY_CAPABILITIES, _CAPABILITIES = 0x80685600, struct.Struct("16s32s32sIII12x")
_LIST_SIZES, _SIZE = 0xC02C564A, struct.Struct("I4sIII24x")
_CAN_CAPTURE, _DISCRETE = 1, 1
_FORMATS = {b"MJPG": "mjpeg", b"YUYV": "yuyv422"}
_MAX_SIZES = 100


class Webcam(NamedTuple):
    """`name` stays the same across boots where the system has such a name for it."""

    name: str
    label: str
    node: Path
    best_mode: tuple[str, ...]


def video_nodes() -> list[Path]:
    """Blocks."""
    return sorted(DEVICES.glob("video[0-9]*"))


def find_webcams() -> list[Webcam]:
    """Blocks."""
    # By the socket only where identical cameras share one id.
    links = [*DEVICES.glob("v4l/by-path/*"), *DEVICES.glob("v4l/by-id/*")]
    names = {link.resolve(): link.name for link in links}
    found = []
    for node in video_nodes():
        with suppress(OSError), open(node, "rb", 0, opener=_without_waiting) as device:
            _, card, bus, _, _, own = _ask(device.fileno(), _QUERY_CAPABILITIES, _CAPABILITIES)
            # A webcam has a second node without pictures, and a Pi a dozen for its codecs.
            if own & _CAN_CAPTURE and bus.startswith(b"usb"):
                label = card.partition(b"\0")[0].decode(errors="replace")
                found.append(
                    Webcam(names.get(node, node.name), label, node, _best(device.fileno()))
                )
    return found


async def take_frame(attempt: Attempt, name: str) -> None:
    async with attempt.turn_at_program():
        webcam = await asyncio.to_thread(_named, name)
        source = ["-f", "v4l2", *webcam.best_mode, "-i", str(webcam.node), "-ss", str(SETTLING_S)]
        complaint = await run_ffmpeg(attempt, source)
    if complaint is not None and "busy" in complaint:
        raise NoPhoto("camera_missing", Message("Another program is using the webcam"))
    if complaint is not None:
        last = complaint.strip().rpartition("\n")[2][:120]
        raise NoPhoto(
            "no_photo",
            Message.join(
                " ", filter(None, [Message("ffmpeg got no photo from the webcam."), last])
            ),
        )


def _named(name: str) -> Webcam:
    for webcam in find_webcams():
        if name in (webcam.name, webcam.node.name):
            return webcam
    if not all(os.access(node, os.R_OK | os.W_OK) for node in video_nodes()):
        raise NoPhoto("camera_missing", NO_ACCESS)
    raise NoPhoto("camera_missing", Message("The webcam is not plugged in"))


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)


def _ask(device: int, request: int, shape: struct.Struct, question: bytes = b"") -> tuple[Any, ...]:
    return shape.unpack(fcntl.ioctl(device, request, question.ljust(shape.size, b"\0")))


def _best(device: int) -> tuple[str, ...]:
    """ffmpeg's options for the largest picture; left alone, it takes 640 x 480."""
    modes = [(w, h, name) for code, name in _FORMATS.items() for w, h in _sizes(device, code)]
    if not modes:
        return ()
    width, height, name = max(modes, key=lambda mode: mode[0] * mode[1])
    return "-input_format", name, "-video_size", f"{width}x{height}"


def _sizes(device: int, code: bytes) -> Iterator[tuple[int, int]]:
    with suppress(OSError):  # The list ends with an error.
        for index in range(_MAX_SIZES):
            question = _SIZE.pack(index, code, 0, 0, 0)
            _, _, kind, width, height = _ask(device, _LIST_SIZES, _SIZE, question)
            if kind == _DISCRETE:
                yield width, height
