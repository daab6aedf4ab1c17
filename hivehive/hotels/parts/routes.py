from collections.abc import Callable
from typing import TypeVar

from msgspec import UNSET

from hivehive.core.db import Tx
from hivehive.core.errors import NotFound
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.hotels.edits import Signature
from hivehive.hotels.events import NestsRevised
from hivehive.hotels.history.routes import MAX_CACHED_VIEWS, path_number
from hivehive.hotels.history.wire import Queued
from hivehive.hotels.parts import life, wire
from hivehive.hotels.parts.answers import Answers, open_questions
from hivehive.hotels.photos.dating import date_by_owner
from hivehive.hotels.register import HotelRegister
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

T = TypeVar("T")

_PARTS = "/api/modules/{module_id}/layouts"


class PartRoutes(RouteGroup):
    title = "Parts of a hotel"

    def __init__(self, core: Core, register: HotelRegister, answers: Answers) -> None:
        self._core = core
        self._register = register
        self._answers = answers
        self._cache = core.store.cache(MAX_CACHED_VIEWS)

    @route("GET", _PARTS, access=Access.PUBLIC)
    async def list_parts(self, module_id: str) -> wire.PartList:
        """A hotel's blocks, logs and bundles, and how many of their holes its last visit showed."""
        return await self._cache.read(life.list_parts, self._hotel(module_id))

    @route("PATCH", f"{_PARTS}/{{layout_id}}", access=Access.EDITOR)
    async def change(
        self, module_id: str, layout_id: str, body: wire.PartChange, caller: Caller
    ) -> wire.PartList:
        """Name a part, take it down, or hang it again."""
        hotel, part = self._hotel(module_id), path_number(layout_id, life.NO_SUCH_PART)
        by = Signature.of(caller, self._core.clock)
        at = date_by_owner(body.at, self._core.zone, by.at).at if body.at else by.at

        def change(tx: Tx) -> None:
            life.label_of(tx, hotel, part)
            if body.name is not UNSET:
                life.rename(tx, by, hotel, part, body.name)
            if body.current is not UNSET:
                life.set_hanging(tx, by, hotel, part, body.current, at)

        await self._write(hotel, change)
        return await self.list_parts(hotel)

    @route("POST", _PARTS, status=202)
    async def replace(self, module_id: str, body: wire.Replacement, caller: Caller) -> Queued:
        """Say that a part was replaced by one of the same design, which was taken for it."""
        hotel, by = self._hotel(module_id), Signature.of(caller, self._core.clock)
        return Queued(await self._write(hotel, lambda tx: life.replace_from(tx, by, hotel, body)))

    @route("DELETE", f"{_PARTS}/{{layout_id}}", status=202)
    async def merge(self, module_id: str, layout_id: str, caller: Caller) -> Queued:
        """Say that a part is the same as an earlier one. Its nests join that part's."""
        hotel, part = self._hotel(module_id), path_number(layout_id, life.NO_SUCH_PART)
        by = Signature.of(caller, self._core.clock)
        return Queued(await self._write(hotel, lambda tx: life.merge(tx, by, hotel, part)))

    @route("GET", "/api/photo-questions", access=Access.EDITOR)
    async def questions(self, query: wire.PhotoQuestionQuery) -> wire.PhotoQuestionList:
        """The photos that fit no part of their hotel. They change no hole until answered."""
        hotel = self._hotel(query.module_id) if query.module_id else None
        return await self._core.store.read(lambda db: open_questions(db, hotel))

    @route("POST", "/api/modules/{module_id}/frames/{capture_id}/answer", access=Access.EDITOR)
    async def answer(
        self, module_id: str, capture_id: str, body: wire.PhotoAnswer, caller: Caller
    ) -> wire.Answered:
        """Say what a photo shows, or move it to another hotel. A second answer gets 409."""
        photo = path_number(capture_id, Message("Photo not found"))
        by = Signature.of(caller, self._core.clock)
        return await self._answers.give(by, self._hotel(module_id), photo, body)

    def _hotel(self, module_id: str) -> str:
        if hotel := self._register.find(module_id):
            return hotel.id
        raise NotFound("Module not found")

    async def _write(self, module_id: str, change: Callable[[Tx], T]) -> T:
        def write(tx: Tx) -> T:
            tx.publish(NestsRevised(module_id))
            return change(tx)

        return await self._core.store.write(write)
