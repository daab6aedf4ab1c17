from hivehive.measurements.devices import Device


async def add_device(hive, device_id="aabbccddeeff", kind="camera", **fields):
    """Put a device straight into the list, for tests of what is common to all kinds."""
    fields = {"name": device_id, "registered_at": hive.clock.now()} | fields
    device = Device(device_id, kind, **fields)
    await hive.store.write(lambda tx: hive.app.fleet.devices.ensure(tx, device))
    return device_id
