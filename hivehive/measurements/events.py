from hivehive.core.events import Event


class DeviceAdded(Event, frozen=True):
    name = "device_added"
    device_id: str
    kind: str


class DeviceChanged(Event, frozen=True):
    name = "device_changed"
    device_id: str


class DeviceRemoved(Event, frozen=True):
    name = "device_removed"
    device_id: str
    kind: str
