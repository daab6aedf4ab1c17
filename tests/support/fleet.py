from hivehive.hotels.register import Hotel
from hivehive.measurements.devices import Device


async def add_device(hive, device_id="aabbccddeeff", kind="camera", **fields):
    """Put a device straight into the list. A camera comes with its hotel."""
    fields = {"name": device_id, "registered_at": hive.clock.now()} | fields
    devices, register = hive.app.fleet.devices, hive.app.hotels.register

    def add(tx):
        if kind != "camera":
            devices.ensure(tx, Device(device_id, kind, **fields))
            return
        hive.app.highfive.cameras.ensure(tx, device_id, fields["registered_at"])
        of_hotel = {name: fields[name] for name in fields if name in Hotel.__struct_fields__}
        register.update(tx, device_id, **of_hotel)
        devices.update(tx, device_id, **{n: v for n, v in fields.items() if n not in of_hotel})

    await hive.store.write(add)
    return device_id
