"""Whether the cameras that the station asks can work here. It changes nothing, and blocks."""

import getpass
import os
from collections.abc import Iterator, Sequence

from hivehive.devices.cameras import attached as webcam
from hivehive.devices.cameras.attempt import NoPhoto, find_program
from hivehive.devices.cameras.source import Source
from hivehive.upkeep.doctor.wire import Finding

_PROGRAM_FOR = {"rtsp": "ffmpeg", "webcam": "ffmpeg", "rpicam": "rpicam-still"}


def check_cameras(sources: Sequence[Source]) -> list[Finding]:
    troubles = [*_programs(sources), *_access(sources), *_failures(sources)]
    webcams = len(webcam.find_webcams())
    message = f"Cameras that the station asks: {len(sources)}. USB webcams found: {webcams}."
    return troubles or [Finding("cameras", "ok", message)]


def _programs(sources: Sequence[Source]) -> Iterator[Finding]:
    for source in sources:
        if program := _PROGRAM_FOR.get(source.camera.address.way):
            try:
                find_program(program)
            except NoPhoto as missing:
                message = f"The camera {source.name} needs {program}."
                yield Finding("cameras", "problem", message, f"{missing.message}.")


def _access(sources: Sequence[Source]) -> Iterator[Finding]:
    ways = {source.camera.address.way for source in sources}
    nodes = webcam.video_nodes()
    if "rpicam" in ways:
        nodes += sorted(webcam.DEVICES.glob("dma_heap/*"))
    if closed := [node for node in nodes if not os.access(node, os.R_OK | os.W_OK)]:
        yield Finding(
            "cameras",
            "problem" if ways & {"rpicam", "webcam"} else "warning",
            f"This user may not open {closed[0]}, which a Pi camera or a webcam needs.",
            f"Run `sudo usermod -aG video {getpass.getuser()}` and log in again. "
            "For the service, write its unit again with `hivehive service`.",
        )


def _failures(sources: Sequence[Source]) -> Iterator[Finding]:
    for source in sources:
        if source.failure and source.failure.cause != "program_missing":
            message = f"The camera {source.name} gives no photo: {source.failure.message}."
            yield Finding("cameras", "warning", message, "Try it from its page under Devices.")
