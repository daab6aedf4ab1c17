from datetime import date

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.errors import NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.edits import Signature
from hivehive.hotels.history import holes, seasons, wire
from hivehive.hotels.history.corrections import Corrections
from hivehive.hotels.history.holes import history_of
from hivehive.hotels.history.seasons import station_totals
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.visibility import is_public
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.terms import nest_number
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route
from hivehive.web.settings import AccessSettings

# A view of 200 holes takes up to 0.5 MB, and people look at few hotels at a time.
MAX_CACHED_VIEWS = 16

_MODULE = "/api/modules/{module_id}"
_NEST = "/api/nests/{nest_id}"


class NestRoutes(RouteGroup):
    title = "Nests and seasons"

    def __init__(
        self,
        store: Store,
        clock: Clock,
        access: AccessSettings,
        register: HotelRegister,
        corrections: Corrections,
        queue: PhotoQueue,
    ) -> None:
        self._store = store
        self._clock = clock
        self._access = access
        self._register = register
        self._cache = store.cache(MAX_CACHED_VIEWS)
        self._corrections = corrections
        self._queue = queue

    @route("GET", "/api/nest-changes", access=Access.PUBLIC)
    async def recent_changes(self, query: wire.ChangeQuery) -> wire.ChangeList:
        """The latest sealings and openings, newest first, with those not yet confirmed."""
        module_id = self._module(query.module_id) if query.module_id else None
        changes = await self._cache.read(seasons.recent_changes, module_id, query.limit)
        return wire.ChangeList(changes)

    @route("GET", "/api/seasons", access=Access.PUBLIC)
    async def seasons(self, query: wire.SeasonQuery) -> wire.Seasons:
        """The totals of the station, and of every module that has nests."""
        return await self._cache.read(station_totals, query.year)

    @route("GET", f"{_MODULE}/season", access=Access.PUBLIC)
    async def season(self, module_id: str, query: wire.SeasonQuery) -> wire.Season:
        """A module's season: totals, and every nest with the dates of its sealing and opening."""
        module_id = self._module(module_id)
        return await self._cache.read(seasons.season, module_id, query.year)

    @route("GET", f"{_MODULE}/frames", access=Access.PUBLIC)
    async def list_frames(self, module_id: str, query: wire.FrameQuery) -> wire.FrameList:
        """A module's analysed photos."""
        module_id = self._module(module_id)
        return wire.FrameList(
            await self._store.read(lambda db: holes.list_frames(db, module_id, query))
        )

    @route("GET", f"{_MODULE}/frames/{{capture_id}}", access=Access.PUBLIC)
    async def read_frame(self, module_id: str, capture_id: str) -> wire.Frame:
        """One photo's holes. The id `latest` names the newest photo with a hotel in it."""
        module_id = self._module(module_id)
        number = (
            None if capture_id == "latest" else path_number(capture_id, Message("Photo not found"))
        )
        if number is None:
            frame = await self._cache.read(holes.frame_with_holes, module_id, None)
        else:
            frame = await self._store.read(lambda db: holes.frame_with_holes(db, module_id, number))
        is_open = await self._store.read(lambda db: is_public(db, self._access, frame.capture_id))
        return msgspec.structs.replace(frame, is_public=is_open)

    @route("PATCH", f"{_MODULE}/frames/{{capture_id}}", access=Access.EDITOR)
    async def correct_frame(
        self, module_id: str, capture_id: str, body: wire.FrameEdit, caller: Caller
    ) -> wire.Frame:
        """Correct, remove and add many holes of one photo at once, even where none were found."""
        number = path_number(capture_id, Message("Photo not found"))
        await self._corrections.correct_photo(
            self._module(module_id), number, body, self._signed(caller)
        )
        return await self.read_frame(module_id, capture_id)

    @route("GET", f"{_NEST}/timeline", access=Access.PUBLIC)
    async def timeline(self, nest_id: str, query: wire.SeasonQuery) -> wire.Timeline:
        """A nest's broods and changes, what it showed on each day, and the owner's corrections."""
        number = nest_number(nest_id)
        return await self._store.read(lambda db: seasons.timeline(db, number, query.year))

    @route("POST", f"{_NEST}/corrections", access=Access.EDITOR, status=201)
    async def correct(
        self, nest_id: str, body: wire.NewCorrection, caller: Caller
    ) -> wire.Timeline:
        """Say what a nest's state really was."""
        await self._corrections.correct_state(nest_number(nest_id), body, self._signed(caller))
        return await self.timeline(nest_id, wire.SeasonQuery())

    @route("DELETE", f"{_NEST}/corrections/{{correction_id}}")
    async def undo(self, nest_id: str, correction_id: str, caller: Caller) -> wire.Timeline:
        """Take a correction back."""
        await self._corrections.undo(
            nest_number(nest_id),
            path_number(correction_id, Message("Correction not found")),
            self._signed(caller),
        )
        return await self.timeline(nest_id, wire.SeasonQuery())

    @route("PATCH", _NEST, access=Access.EDITOR)
    async def edit(self, nest_id: str, body: wire.NestEdit, caller: Caller) -> wire.NestView:
        """Set a nest's size class or width, describe its latest brood, or remove a false hole."""
        await self._corrections.edit(nest_number(nest_id), body, self._signed(caller))
        return await self._view(nest_number(nest_id))

    @route("PATCH", f"{_NEST}/broods/{{sealed_on}}", access=Access.EDITOR)
    async def edit_brood(
        self, nest_id: str, sealed_on: date, body: wire.BroodEdit, caller: Caller
    ) -> wire.Timeline:
        """Name the species or the plug of the brood with this `sealedOn`."""
        by = self._signed(caller)
        await self._corrections.edit_brood(nest_number(nest_id), sealed_on, body, by)
        return await self.timeline(nest_id, wire.SeasonQuery())

    @route("GET", f"{_MODULE}/edits", access=Access.PUBLIC)
    async def edits(self, module_id: str, query: wire.EditQuery, caller: Caller) -> wire.EditList:
        """Who changed what in a hotel's history, or in one nest's. Visitors get no names."""
        module_id = self._module(module_id)
        return await self._store.read(lambda db: seasons.edit_log(db, module_id, query, caller))

    @route("POST", f"{_MODULE}/nests", access=Access.EDITOR, status=201)
    async def add_hole(self, module_id: str, body: wire.NewHole, caller: Caller) -> wire.NestView:
        """Add a hole that was missed."""
        return await self._view(
            await self._corrections.add_hole(self._module(module_id), body, self._signed(caller))
        )

    @route("GET", f"{_MODULE}/reanalyse")
    async def readings(self, module_id: str) -> wire.Readings:
        """How many of a module's photos are outdated, wait to be read, or have failed."""
        return await self._queue.status(self._module(module_id))

    @route("POST", f"{_MODULE}/reanalyse", status=202)
    async def reanalyse(self, module_id: str) -> wire.Queued:
        """Read a module's photos again with the current model. Corrections are kept."""
        return wire.Queued(await self._queue.reanalyse(self._module(module_id)))

    async def _view(self, number: int) -> wire.NestView:
        return (await self._store.read(lambda db: history_of(db, number))).view()

    def _signed(self, caller: Caller) -> Signature:
        return Signature.of(caller, self._clock)

    def _module(self, module_id: str) -> str:
        if hotel := self._register.find(module_id):
            return hotel.id
        raise NotFound("Module not found")


def path_number(text: str, not_found: Message) -> int:
    if text.isascii() and text.isdigit() and len(text) <= 18:
        return int(text)
    raise NotFound(not_found)
