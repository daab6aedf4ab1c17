"""Every device's present state in one piece, for Home Assistant and Prometheus."""

from dataclasses import dataclass, field

from hivehive.core.clock import Clock
from hivehive.hotels.nests.feature import Nests
from hivehive.measurements.devices import Device
from hivehive.measurements.feature import Fleet


@dataclass
class DeviceReadout:
    device: Device
    is_online: bool
    values: dict[str, float] = field(default_factory=dict)
    nest_counts: dict[str, float] = field(default_factory=dict)


async def read_out(fleet: Fleet, nests: Nests, clock: Clock) -> list[DeviceReadout]:
    current = await fleet.measurements.current(clock.now())
    readouts = {
        device.id: DeviceReadout(device, fleet.devices.status(device) == "online")
        for device in fleet.devices.all()
    }
    for row in current:
        if row.device_id in readouts:
            readouts[row.device_id].values[row.metric] = row.value
    for camera in fleet.devices.all("camera"):
        counts = nests.overview.counts(camera.id)
        readouts[camera.id].nest_counts = {
            "nests": counts.nests,
            "nests_sealed": counts.sealed,
            "nests_empty": counts.empty,
            "nest_openings": counts.hatches,
        }
    return list(readouts.values())
