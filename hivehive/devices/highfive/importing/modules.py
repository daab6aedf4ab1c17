"""HighFive's modules, under every id that it has used for them."""

import re
from contextlib import suppress
from datetime import datetime

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, Invalid
from hivehive.devices.highfive.importing.source import HighFiveFolder
from hivehive.hotels import names
from hivehive.hotels.modules import Modules
from hivehive.measurements.devices import MAX_NAME_CHARS, Devices
from hivehive.measurements.places import rounded_position

DEMO_IDS = {f"{number:012}" for number in range(1, 6)}

_COLUMNS = {
    **dict.fromkeys(("id", "name", "display_name", "email"), "VARCHAR"),
    **dict.fromkeys(("lat", "lng"), "DOUBLE"),
    **dict.fromkeys(("first_online", "updated_at", "last_seen_at"), "TIMESTAMP"),
    "battery_level": "INTEGER",
}


class OldModule(msgspec.Struct):
    id: str
    name: str | None = None
    display_name: str | None = None
    email: str | None = None
    lat: float | None = None
    lng: float | None = None
    first_online: datetime | None = None
    updated_at: datetime | None = None
    last_seen_at: datetime | None = None
    battery_level: int | None = None


def present_id(old: str) -> str:
    """Early firmware wrote its MAC address as a decimal number, or made a name up."""
    if re.fullmatch(r"[0-9]{13,15}", old) and int(old) < 2**48:
        return f"{int(old):012x}"
    with suppress(Invalid):
        return names.module_id(old)
    return names.made_up_id(old)


def old_modules(source: HighFiveFolder) -> list[OldModule]:
    """Newest first, and then those that sent photos without ever registering."""
    configs = source.table("module_configs", _COLUMNS)
    uploads = source.table("image_uploads", {"module_id": "VARCHAR", "uploaded_at": "TIMESTAMP"})
    registered = f"FROM {configs} WHERE id != '' ORDER BY coalesce(last_seen_at, updated_at) DESC"
    senders = f"""SELECT module_id AS id, min(uploaded_at) AS first_online FROM {uploads}
                  WHERE module_id != '' GROUP BY 1 ORDER BY 1"""
    return source.db.all(OldModule, registered) + source.db.all(OldModule, senders)


def merge_module(
    tx: Tx, modules: Modules, devices: Devices, old: OldModule, *, keep_battery: bool
) -> str | None:
    """Fill in only what the station does not know. Gives a name that another module holds."""
    module_id = present_id(old.id)
    device = modules.ensure(tx, module_id, (old.name or "").strip(), old.first_online)
    if old.name and device.name == names.default_module_name(module_id):
        devices.update(tx, module_id, name=modules.free_name(tx, module_id, old.name))
    if old.first_online and old.first_online < device.registered_at:
        devices.update(tx, module_id, registered_at=old.first_online)
    if position := rounded_position(old.lat, old.lng):
        modules.locate(tx, module_id, position)
    battery = old.battery_level if keep_battery else None
    modules.fill_in(tx, module_id, old.last_seen_at or old.updated_at, old.email or None, battery)
    if old.display_name and not device.display_name:
        try:
            devices.rename(tx, module_id, old.display_name[:MAX_NAME_CHARS])
        except Conflict:
            return old.display_name
    return None
