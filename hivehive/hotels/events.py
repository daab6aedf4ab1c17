from datetime import datetime
from typing import Literal

from hivehive.core.events import Event

Trouble = Literal["boot_loop", "heap_leak"]


class CaptureStored(Event, frozen=True):
    name = "capture_stored"
    public = True
    module_id: str
    filename: str
    taken_at: datetime


class CaptureRemoved(Event, frozen=True):
    name = "capture_removed"
    public = True
    module_id: str
    filename: str


class CameraTrouble(Event, frozen=True):
    """Sent once, when it begins."""

    name = "camera_trouble"
    module_id: str
    warning: Trouble
    message: str


class CameraRecovered(Event, frozen=True):
    name = "camera_recovered"
    module_id: str
    warning: Trouble
