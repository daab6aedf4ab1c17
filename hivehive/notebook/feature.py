"""The notebook's plugins, and its routes that no model makes."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from hivehive.accounts.credentials import KEY_HOLDER
from hivehive.accounts.feature import Accounts
from hivehive.accounts.settings import MODES
from hivehive.accounts.users import User
from hivehive.core.db import Tx
from hivehive.core.errors import TooLarge
from hivehive.core.services import Core
from hivehive.core.store import Store
from hivehive.core.tasks import Worker
from hivehive.core.wording import Message
from hivehive.hotels.events import NestsMerged
from hivehive.notebook import dictionary, markdown, notes, repetition
from hivehive.notebook.dictionary import PublicGlossary, public_terms
from hivehive.notebook.subjects import NoteSubject, subjects_of, tie_to_broods
from hivehive.records.core_plugin import (
    TRIM_EVERY_S,
    USER,
    HistoryLimit,
    core_plugin,
    erase_deleted_users,
)
from hivehive.records.models import Engine, Operation
from hivehive.records.routes import MAX_BODY, DefinitionRoutes, ModelRoutes, SuperAdminRoutes
from hivehive.web.access import Access, Caller, Role
from hivehive.web.routes import Feature, Route, RouteGroup, route

PLUGINS = [notes.PLUGIN, dictionary.PLUGIN, repetition.PLUGIN]


class Notebook(Feature):
    def __init__(self, core: Core, accounts: Accounts) -> None:
        mode = MODES[accounts.settings.access_mode]
        self.engine = engine = Engine(core, mode, [core_plugin(accounts.users), *PLUGINS])
        self._rendering = Worker("markdown", core.counters)
        self._routes = [
            SuperAdminRoutes(core, accounts, engine),
            DefinitionRoutes(engine),
            *(ModelRoutes(engine, model) for model in engine.models.values()),
            MarkdownRoutes(mode.reads, self._rendering),
            SubjectRoutes(mode.reads, core.store),
            GlossaryRoutes(core.store, self._rendering),
        ]
        accounts.users.listen(self._note_in_history)
        self._store, self._users = core.store, accounts.users
        self._zone = core.zone
        self._following: set[asyncio.Task[None]] = set()
        core.events.on(NestsMerged, self._nests_merged)
        self.history_limit = HistoryLimit(core)
        core.jobs.every(TRIM_EVERY_S, self.history_limit.trim)

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.engine.open()
        await self.engine.write(
            KEY_HOLDER, lambda records: erase_deleted_users(records, self._users)
        )
        await self._store.write(notes.follow_merged_nests)  # A power cut may have cost the event.
        await self._store.write(lambda tx: tie_to_broods(tx, self._zone))  # Those of older formats.

    async def close(self) -> None:
        await asyncio.gather(*self._following)
        self._rendering.close()

    def _nests_merged(self, _: NestsMerged) -> None:
        self._following.add(
            task := asyncio.create_task(self._store.write(notes.follow_merged_nests))
        )
        task.add_done_callback(self._following.discard)

    def _note_in_history(self, tx: Tx, caller: Caller, user: User, reason: str) -> None:
        records = self.engine.records(tx, caller)
        records.reason = reason
        operation = Operation.CREATE if reason == "register" else Operation.UPDATE
        records.note_in_history(self.engine.models[USER], operation, msgspec.structs.asdict(user))


MAX_CHARS = 100_000


class Texts(Struct):
    texts: Annotated[list[str], Meta(max_length=100)]


class Rendered(Struct):
    html: list[str]


class MarkdownRoutes(RouteGroup):
    title = "Notebook"

    def __init__(self, lowest_role: Role, worker: Worker) -> None:
        self._rule = Access.by_mode(lowest_role)
        self._worker = worker

    def routes(self) -> Iterator[Route]:
        yield Route(self, "POST", "/api/markdown", self._render, self._rule, max_body=MAX_BODY)

    async def _render(self, body: Texts) -> Rendered:
        """Render the Markdown of notes or terms as safe HTML."""
        if sum(map(len, body.texts)) > MAX_CHARS:
            raise TooLarge(
                Message("The texts are longer than {limit} characters together", limit=MAX_CHARS)
            )
        return Rendered(await self._worker.run(lambda: markdown.render_all(body.texts)))


class SubjectQuery(Struct):
    """The ids of up to 200 notes, like `3,5,8`."""

    ids: Annotated[str, Meta(pattern=r"^[0-9]{1,15}(,[0-9]{1,15}){0,199}\Z")]


class SubjectList(Struct):
    subjects: list[NoteSubject]


class SubjectRoutes(RouteGroup):
    title = "Notebook"

    def __init__(self, lowest_role: Role, store: Store) -> None:
        self._rule = Access.by_mode(lowest_role)
        self._store = store

    def routes(self) -> Iterator[Route]:
        yield Route(self, "GET", "/api/note-subjects", self._read, self._rule)

    async def _read(self, query: SubjectQuery) -> SubjectList:
        """The hotel, hole, brood and photo that each of some notes is about."""
        ids = [int(text) for text in query.ids.split(",")]
        return SubjectList([*(await self._store.read(lambda db: subjects_of(db, ids))).values()])


class GlossaryRoutes(RouteGroup):
    title = "Notebook"

    def __init__(self, store: Store, worker: Worker) -> None:
        self._store = store
        self._worker = worker

    @route("GET", "/api/glossary", access=Access.PUBLIC)
    async def glossary(self) -> PublicGlossary:
        """The terms on bees and plugs that every station starts with, in English and German."""
        terms = await self._store.read(public_terms)
        rendered = await self._worker.run(lambda: markdown.render_all(t.definition for t in terms))
        for term, html in zip(terms, rendered, strict=True):
            term.html = html
        return PublicGlossary(terms)
