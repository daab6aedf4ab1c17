"""The stored sources. They are read from memory, which changes only after a commit."""

from datetime import datetime
from typing import Any

import msgspec
from msgspec import UNSET
from msgspec.structs import asdict, replace

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message, decode_message, encode_stored
from hivehive.devices.cameras.addresses import HIDDEN, Attached, Remote, parse_address
from hivehive.devices.cameras.wire import CameraChange, Crop, Failure
from hivehive.hotels.modules import Modules
from hivehive.measurements.devices import Device
from hivehive.vision.holes import Quality

MAX_SOURCES = 50
_JSON_COLUMNS = ("camera", "failure")


class Camera(msgspec.Struct, frozen=True):
    """How to get a photo. It holds secrets, in `url` too."""

    url: str = ""
    username: str = ""
    password: str = ""
    token: str = ""
    check_certificate: bool = True
    focus_cm: float | None = None
    crop: Crop | None = None

    def __repr__(self) -> str:
        return "Camera(...)"

    @property
    def address(self) -> Attached | Remote:
        return parse_address(self.url)

    def changed(self, change: CameraChange) -> "Camera":
        """An address that comes back as it was shown stays as it is."""
        given = {name: getattr(change, name) for name in self.__struct_fields__}
        if self.url and change.url == self.address.shown:
            del given["url"]
        camera = replace(self, **{name: v for name, v in given.items() if v is not UNSET})
        if HIDDEN in camera.url:
            raise Invalid(
                Message("Replace each {mark} in the address by what it stands for", mark=HIDDEN)
            )
        address = camera.address
        if isinstance(address, Remote) and address.username:
            password = address.password or camera.password
            camera = replace(camera, username=address.username, password=password)
        return replace(camera, url=address.url)


class Source(msgspec.Struct, frozen=True):
    id: int
    module_id: str
    name: str
    camera: Camera
    schedule: str
    last_tried_at: datetime | None = None
    last_photo_at: datetime | None = None
    last_quality: Quality | None = None
    failure: Failure | None = None
    failures: int = 0


class Sources:
    def __init__(self, store: Store, modules: Modules) -> None:
        self._store = store
        self._modules = modules
        self._sources: dict[int, Source] = {}

    async def open(self) -> None:
        self._sources = {source.id: source for source in await self._store.read(stored_sources)}

    def all(self) -> list[Source]:
        return list(self._sources.values())

    def get(self, source_id: int) -> Source:
        if source := self._sources.get(source_id):
            return source
        raise NotFound("Source not found")

    async def add(self, draft: Source) -> Source:
        """Its hotel is made if need be."""

        def add(tx: Tx) -> Source:
            if tx.value("SELECT count(*) FROM camera_sources") >= MAX_SOURCES:
                raise Conflict(
                    Message("The station holds its limit of {limit} sources", limit=MAX_SOURCES)
                )
            self._modules.ensure(tx, draft.module_id, draft.name)
            return self._save(tx, replace(draft, id=tx.next_id("camera_source_ids")))

        return await self._store.write(add)

    async def change(self, source_id: int, **changes: Any) -> Source:
        def change(tx: Tx) -> Source:
            stored = tx.one(_from_row, "SELECT * FROM camera_sources WHERE id = ?", source_id)
            if stored is None:
                raise NotFound("Source not found")
            return self._save(tx, replace(stored, **changes))

        return await self._store.write(change)

    async def remove(self, source_id: int) -> None:
        await self._store.write(lambda tx: self._remove(tx, "id", source_id))

    def remove_of(self, tx: Tx, device: Device) -> None:
        self._remove(tx, "module_id", device.id)

    def _remove(self, tx: Tx, column: str, value: object) -> None:
        ids = tx.rows(f"DELETE FROM camera_sources WHERE {column} = ? RETURNING id", value)
        tx.after_commit(lambda: [self._sources.pop(source_id) for (source_id,) in ids])

    def _save(self, tx: Tx, source: Source) -> Source:
        row = asdict(source)
        row |= {
            name: msgspec.json.encode(row[name], enc_hook=encode_stored).decode()
            for name in _JSON_COLUMNS
        }
        tx.upsert("camera_sources", row)
        tx.after_commit(lambda: self._sources.update({source.id: source}))
        return source


def stored_sources(db: Db) -> list[Source]:
    return db.all(_from_row, "SELECT * FROM camera_sources ORDER BY id")


def _from_row(**row: Any) -> Source:
    row |= {name: msgspec.json.decode(row[name]) for name in _JSON_COLUMNS}
    return msgspec.convert(row, Source, dec_hook=decode_message)
