"""Checking a setting's new value: first its form, then whether it works on this computer.

What would do harm is refused. What may come right later, like a broker that is down, is a doubt,
which the owner can overrule.
"""

import asyncio
import os
import re
import shutil
import unicodedata
import zoneinfo
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Protocol
from urllib.parse import urlsplit

import msgspec
from msgspec import inspect

from hivehive.alerts.targets import Target
from hivehive.core.broker import MqttSettings, try_broker
from hivehive.core.config import Definition, Trait
from hivehive.core.database import StorageSettings
from hivehive.core.drives import file_system_of, is_in_memory, nearest_existing
from hivehive.core.errors import Invalid
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.services import StationSettings
from hivehive.core.wording import Message
from hivehive.devices.light_meter.meter import port_problem
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.resources import ASSETS
from hivehive.upkeep.backup.places import DriveWorker, folder_problem
from hivehive.upkeep.backup.save import expected_bytes
from hivehive.upkeep.contents import readable_size
from hivehive.upkeep.settings import BackupSettings, DiskSettings

Kind = Literal["boolean", "integer", "number", "text", "choice", "list", "json"]
MAX_CHARS = 2000
MAX_ITEMS = 50
# Limits and intervals become timers and C integers, which overflow somewhere above this.
MAX_NUMBER = 10**9
_CONNECTION = {"mqtt.host", "mqtt.port", "mqtt.tls", "mqtt.username", "mqtt.password"}
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F:.]*:[0-9a-fA-F:.]*:[0-9a-fA-F.]*")
# The system knows these, but a browser that is told one of them can show no date.
_NO_PLACES = ("Factory", "localtime", "posixrules")
MIN_READ_TIMEOUT_S = 2
MAX_QUERY_THREADS = 16


class SettingForm(msgspec.Struct, frozen=True, rename="camel", omit_defaults=True):
    """What a setting takes. A `list` holds texts."""

    kind: Kind
    choices: tuple[Any, ...] | None = None
    minimum: float | None = None
    maximum: float | None = None
    min_length: int | None = None
    max_length: int | None = None


class Doubt(msgspec.Struct):
    setting: str
    message: Message


def form_of(definition: Definition) -> SettingForm:
    match _bare(inspect.type_info(definition.annotation)):
        case inspect.BoolType():
            return SettingForm("boolean")
        case inspect.IntType() | inspect.FloatType() as number:
            return SettingForm(
                "integer" if isinstance(number, inspect.IntType) else "number",
                minimum=_first(number.ge, number.gt, -MAX_NUMBER),
                maximum=_first(number.le, number.lt, MAX_NUMBER),
            )
        case inspect.StrType() as text:
            return SettingForm(
                "text", min_length=text.min_length, max_length=text.max_length or MAX_CHARS
            )
        case inspect.LiteralType():  # In the order of the definition, which `inspect` loses.
            return SettingForm("choice", choices=definition.annotation.__origin__.__args__)
        case inspect.VarTupleType(item_type=item) if isinstance(_bare(item), inspect.StrType):
            return SettingForm("list", max_length=MAX_ITEMS)
        case _:
            return SettingForm("json")


def checked(name: str, definition: Definition, value: object) -> Any:
    """The value as it is saved: tidied, and of the right type and size."""
    form = form_of(definition)
    if form.kind == "text" and isinstance(value, str) and Trait.SECRET not in definition.traits:
        value = value.strip()
    if form.kind == "list" and isinstance(value, list):
        value = [item.strip() if isinstance(item, str) else item for item in value]
    try:
        converted = msgspec.convert(value, definition.annotation)
    except msgspec.ValidationError:
        raise Invalid(_wanted(form, value), setting=name) from None
    if not _is_within_limits(converted):
        raise Invalid(_wanted(form, value), setting=name)
    return msgspec.to_builtins(converted)


def check_together(section_name: str, section: msgspec.Struct, changes: Mapping[str, Any]) -> None:
    """Applies the section's own rules, which name the key that they are about first."""
    try:
        type(section)(**(msgspec.structs.asdict(section) | dict(changes)))
    except ValueError as error:
        key = next((key for key in changes if str(error).startswith(key)), next(iter(changes)))
        said = Message.of(error)
        problem = said.values["problem"] if said.values.get("key") == key else said
        raise Invalid(Message.of(problem), setting=f"{section_name}.{key}") from None


def _is_within_limits(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= MAX_CHARS and _is_one_line(value)
    if isinstance(value, tuple):
        return len(value) <= MAX_ITEMS and all(map(_is_within_limits, value))
    return not isinstance(value, int | float) or abs(value) <= MAX_NUMBER


def _is_one_line(text: str) -> bool:
    return not any(unicodedata.category(char) in ("Cc", "Zl", "Zp") for char in text)


def _wanted(form: SettingForm, value: object) -> Message:
    """It never quotes the value, which may be a secret."""
    lowest, highest = form.minimum or 0, form.maximum or 0
    match form.kind:
        case "boolean":
            return Message("Give true or false")
        case "integer":
            return Message(
                "Give a whole number from {lowest:,.0f} to {highest:,.0f}",
                lowest=lowest,
                highest=highest,
            )
        case "number" if value == lowest:
            return Message("Give a number above {lowest:,.10g}", lowest=lowest)
        case "number":
            return Message(
                "Give a number from {lowest:,.10g} to {highest:,.10g}",
                lowest=lowest,
                highest=highest,
            )
        case "choice":
            return Message(
                "Choose one of these: {choices}", choices=", ".join(map(str, form.choices or ()))
            )
        case "list":
            return Message("Give a list of at most {count} lines of text", count=MAX_ITEMS)
        case "text" if not _has_right_length(form, value):
            return Message(
                "Give one line of {fewest} to {most} characters",
                fewest=form.min_length or 0,
                most=form.max_length,
            )
        case _:
            return Message(
                "That is not the form that this setting takes; compare it with the default"
            )


def _has_right_length(form: SettingForm, value: object) -> bool:
    if not isinstance(value, str) or not _is_one_line(value):
        return False
    return (form.min_length or 0) <= len(value) <= (form.max_length or MAX_CHARS)


def _bare(info: inspect.Type) -> inspect.Type:
    return info.type if isinstance(info, inspect.Metadata) else info


def _first(*limits: float | None) -> float:
    return next(limit for limit in limits if limit is not None)


class Proposed(Protocol):
    """The settings as they would be."""

    station: StationSettings
    recorder: RecorderSettings
    mqtt: MqttSettings
    backup: BackupSettings
    disk: DiskSettings
    storage: StorageSettings


class SettingChecks:
    def __init__(
        self, folder: DataFolder, station: StationSettings, drive_worker: DriveWorker
    ) -> None:
        self._folder = folder
        self._may_call_out = not (station.offline or station.demo)
        self._drive_worker = drive_worker

    async def refuse_harm(self, proposed: Proposed, given: Mapping[str, Any]) -> None:
        for name, value in given.items():
            if problem := await self._harm(proposed, name, value):
                raise Invalid(problem, setting=name)

    async def doubts(self, proposed: Proposed, names: Collection[str]) -> list[Doubt]:
        found = await self._drive_worker.run(lambda: list(self._local_doubts(proposed, names)))
        is_new_broker = _CONNECTION.intersection(names) and proposed.mqtt.host
        if is_new_broker and self._may_call_out and (problem := await try_broker(proposed.mqtt)):
            found.append(Doubt("mqtt.host", problem))
        return found

    async def _harm(self, proposed: Proposed, name: str, value: Any) -> Message | None:
        match name:
            case "station.time_zone" if value and not await asyncio.to_thread(_is_place, value):
                return Message(
                    "Unknown time zone {zone!r}; use a name like Europe/Berlin", zone=value
                )
            case "backup.folder" | "backup.require_mount" if proposed.backup.folder:
                return await self._drive_worker.run(lambda: self._backup_harm(proposed.backup))
            case "alerts.urls":
                return await _url_harm(value)
            case "mqtt.host" if value and not _HOST.fullmatch(value):
                return Message("Give only the broker's name or address, like homeassistant.local")
            case "storage.memory_limit_mb" if value > (most := _memory_mb() // 2):
                return Message(
                    "Give at most {most:,} MB, which is half of this computer's memory", most=most
                )
            case "storage.threads" if value > MAX_QUERY_THREADS:
                return Message("Give a whole number from 1 to {highest}", highest=MAX_QUERY_THREADS)
            case "storage.read_timeout_s" if value < MIN_READ_TIMEOUT_S:
                return Message(
                    "With less than {least} seconds, pages would fail to load",
                    least=MIN_READ_TIMEOUT_S,
                )
            case _ if name.endswith(("_url", "_tiles")) and value and not _is_address(value):
                return Message("Give a whole address, like https://example.org")
        return None

    def _backup_harm(self, settings: BackupSettings) -> Message | None:
        path = Path(settings.folder)
        if not path.is_absolute():
            return Message("Give the folder's whole path, beginning with /")
        # A backup holds the keys, and some of these folders are served to anyone.
        own = (self._folder.root, ASSETS.resolve(), self._folder.photos.resolve())
        if any(map(Path(os.path.realpath(path)).is_relative_to, own)):
            return Message("That lies within the station's own files; choose another place")
        return folder_problem(self._folder, settings)

    def _local_doubts(self, proposed: Proposed, names: Collection[str]) -> Iterator[Doubt]:
        if "backup.folder" in names and proposed.backup.folder:
            for message in self._drive_doubts(Path(proposed.backup.folder)):
                yield Doubt("backup.folder", message)
        if "recorder.port" in names and (problem := port_problem(proposed.recorder)):
            yield Doubt("recorder.port", problem)
        if "disk.thin_after_days" in names and (days := proposed.disk.thin_after_days):
            message = Message.plural(
                "From tonight on, most photos older than a day are deleted for good",
                "From tonight on, most photos older than {count} days are deleted for good",
                count=days,
            )
            yield Doubt("disk.thin_after_days", message)
        free = shutil.disk_usage(self._folder.root).free
        if "storage.reserve_mb" in names and proposed.storage.reserve_mb * MEGABYTE > free:
            message = Message(
                "Only {free} are free, so every photo would be refused", free=readable_size(free)
            )
            yield Doubt("storage.reserve_mb", message)

    def _drive_doubts(self, path: Path) -> Iterator[Message]:
        if is_in_memory(path):
            yield Message("That folder lies in memory, so its backups are gone after a power cut")
        if file_system_of(path) in ("vfat", "msdos"):
            yield Message(
                "That drive holds no file over 4 GB, so backups fail once they grow past that"
            )
        needed = expected_bytes(self._folder, with_photos=True)
        if needed > (free := shutil.disk_usage(nearest_existing(path)).free):
            yield Message(
                "A backup needs {needed}, but {free} are free",
                needed=readable_size(needed),
                free=readable_size(free),
            )


async def _url_harm(urls: list[str]) -> Message | None:
    try:
        for url in urls:
            await Target(url, from_settings=True).check()
    except Invalid as error:
        return error.message
    return None


def _is_place(zone: str) -> bool:
    return zone in zoneinfo.available_timezones() and zone not in _NO_PLACES


def _is_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return bool(_HOST.fullmatch(parts.hostname or "")) and parts.port != 0 and " " not in text
    except ValueError:
        return False


def _memory_mb() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // MEGABYTE
