"""The routes that every model gets, and those with which a SuperAdmin runs accounts and jobs."""

from collections.abc import Iterator
from typing import Any

import msgspec
from aiohttp import web
from msgspec import UNSET

from hivehive import __version__
from hivehive.accounts.feature import Accounts
from hivehive.accounts.routes import RecordsContract
from hivehive.accounts.wire import UserView
from hivehive.core.clock import iso_seconds
from hivehive.core.errors import Invalid, NotAllowed
from hivehive.core.services import Core
from hivehive.core.text import decode_text
from hivehive.core.wording import Message
from hivehive.records import wire
from hivehive.records.core_plugin import USER
from hivehive.records.models import Action, Engine, Operation, RecordModel
from hivehive.records.queries import ListQuery, Page, conditions_of
from hivehive.records.records import Records
from hivehive.records.schema import Row
from hivehive.web.access import Access, Caller, Role
from hivehive.web.body import decode_json, decode_texts
from hivehive.web.routes import REPLY_HEADERS, Handler, Method, Route, route

MAX_BODY = 1024 * 1024

_FILE_TYPES = ("text/markdown", "text/x-markdown", "text/plain", "application/octet-stream")
_ADDRESSES: dict[Operation, tuple[Method, str]] = {
    Operation.LIST: ("GET", ""),
    Operation.CREATE: ("POST", ""),
    Operation.READ: ("GET", "/{record_id}"),
    Operation.UPDATE: ("PUT", "/{record_id}"),
    Operation.DELETE: ("DELETE", "/{record_id}"),
}


class DefinitionRoutes(RecordsContract):
    title = "Notebook"

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @route("GET", "/api/v1/model_definition", access=Access.by_mode(Role.GUEST))
    async def definitions(self, caller: Caller) -> list[wire.ModelDefinition]:
        """The columns, operations and actions of every model that the caller may use."""
        return [
            wire.ModelDefinition.of(plugin, model, permitted)
            for plugin in self._engine.plugins
            for model in plugin.models
            if (permitted := self._engine.permitted(model, caller))
        ]


class ModelRoutes(RecordsContract):
    title = "Notebook"

    def __init__(self, engine: Engine, model: RecordModel) -> None:
        self._engine = engine
        self._model = model

    def routes(self) -> Iterator[Route]:
        model, shapes = self._model, wire.Shapes.of(self._model)
        name, record = model.name, shapes.record
        for action in model.actions.values():
            yield self._action_route(action, action.gives or record)
        page = Page[record]  # type: ignore[valid-type]
        for operation, handler, takes, gives, summary in (
            (Operation.LIST, self._list, None, page, f"A page of {name} records."),
            (Operation.CREATE, self._create, shapes.new, record, f"Create one {name}."),
            (Operation.READ, self._read, None, record, f"Read one {name}."),
            (Operation.UPDATE, self._update, shapes.changes, record, f"Change one {name}."),
            (Operation.DELETE, self._delete, None, wire.Deleted, f"Delete one {name}."),
        ):
            method, tail = _ADDRESSES[operation]
            if operation in model.operations:
                status = 201 if operation is Operation.CREATE else 200
                options = {"status": status, "takes": takes, "gives": gives, "summary": summary}
                yield self._route(method, tail, handler, operation, **options)
            else:
                refuse = self._refusal(operation)
                yield self._route(method, tail, refuse, Operation.READ, status=405)

    async def _list(self, request: web.Request, caller: Caller, query: ListQuery) -> msgspec.Raw:
        conditions = list(conditions_of(self._model, query, request.query.items()))
        return await self._engine.read(
            caller, lambda r: _encoded(r.page(self._model, query, conditions))
        )

    async def _read(self, caller: Caller, record_id: int) -> Row:
        row = await self._engine.read(caller, lambda records: records.get(self._model, record_id))
        return self._model.shown(row)

    async def _create(self, caller: Caller, body: dict[str, Any]) -> Row:
        values = self._model.accept_new(body)
        row = await self._engine.write(caller, lambda records: records.create(self._model, values))
        return self._model.shown(row)

    async def _update(self, caller: Caller, record_id: int, body: dict[str, Any]) -> Row:
        def update(records: Records) -> Row:
            old = records.get(self._model, record_id, "modify")
            return records.update(self._model, old, self._model.accept_changes(body, old))

        return self._model.shown(await self._engine.write(caller, update))

    async def _delete(self, caller: Caller, record_id: int) -> wire.Deleted:
        def delete(records: Records) -> None:
            records.delete(self._model, [records.get(self._model, record_id, "modify")])

        await self._engine.write(caller, delete)
        return wire.Deleted(record_id, deleted=True)

    def _refusal(self, operation: Operation) -> Handler:
        model, place = self._model, _ADDRESSES[operation][1]
        allowed = [_ADDRESSES[op][0] for op in model.operations if _ADDRESSES[op][1] == place]

        async def refuse(request: web.Request) -> None:
            """This operation is not enabled."""
            request[REPLY_HEADERS] = {"Allow": ", ".join(allowed)}
            raise NotAllowed(
                Message(
                    "Operation '{operation}' is not enabled for model '{model}'.",
                    operation=operation.word,
                    model=model.name,
                )
            )

        return refuse

    def _action_route(self, action: Action, gives: Any) -> Route:
        async def on_all(request: web.Request, caller: Caller, body: bytes) -> object:
            return await self._act(action, caller, None, _options(action, request, body))

        async def on_one(
            request: web.Request, caller: Caller, record_id: int, body: bytes
        ) -> object:
            return await self._act(action, caller, record_id, _options(action, request, body))

        is_for_one = action.scope == "read"
        return self._route(
            "POST",
            f"{'/{record_id}' if is_for_one else ''}/action/{action.name}",
            on_one if is_for_one else on_all,
            action.needs,
            takes=action.takes,
            gives=gives,
            summary=action.run.__doc__ or action.label,
        )

    async def _act(
        self, action: Action, caller: Caller, record_id: int | None, options: msgspec.Struct
    ) -> object:
        def act(records: Records) -> Any:
            records.reason = action.name
            row = {} if record_id is None else records.get(self._model, record_id)
            result: Any = action.run(records, row, options)
            return _encoded(result) if action.gives else self._model.shown(result)

        run = self._engine.write if action.needs.writes else self._engine.read
        return await run(caller, act)

    def _route(
        self, method: Method, tail: str, handler: Handler, needs: Operation, **options: Any
    ) -> Route:
        rule = Access.by_mode(self._engine.lowest_role(self._model, needs))
        path = f"/api/v1/{self._model.name}{tail}"
        return Route(self, method, path, handler, rule, max_body=MAX_BODY, **options)


def _encoded(reply: object) -> msgspec.Raw:
    """Within the read, so that a reply waits as bytes: long texts take up to four times as much."""
    return msgspec.Raw(msgspec.json.encode(reply))


def _options(action: Action, request: web.Request, body: bytes) -> msgspec.Struct:
    """From JSON; or from the query, when the body is a file."""
    if action.file_field and request.content_type in _FILE_TYPES:
        text = _decode_file(body, request.charset)
        return decode_texts({**request.query, action.file_field: text}, action.takes)
    return decode_json(body, action.takes)


def _decode_file(body: bytes, charset: str | None) -> str:
    is_western = (charset or "").lower() in ("windows-1252", "iso-8859-1")
    text = decode_text(body, "cp1252" if is_western else None)
    if "\0" in text:
        raise Invalid("The file is not text; save it as UTF-8.")
    return text


class SuperAdminRoutes(RecordsContract):
    """These work in every access mode."""

    title = "Users and jobs"

    def __init__(self, core: Core, accounts: Accounts, engine: Engine) -> None:
        self._core = core
        self._jobs = core.jobs
        self._accounts = accounts
        self._engine = engine
        self._user = engine.models[USER]

    @route("GET", "/info", access=Access.PUBLIC)
    async def info(self) -> wire.Info:
        """The version, the plugins, the start time, and the access and registration modes."""
        return wire.Info(
            __version__,
            [plugin.name for plugin in self._engine.plugins],
            iso_seconds(self._core.started_at),
            self._accounts.settings.access_mode,
            self._accounts.settings.registration_mode,
        )

    @route("GET", "/api/v1/super_admin/users", access=Access.SUPER_ADMIN, gives=Page[UserView])
    async def users(self, request: web.Request, caller: Caller, query: ListQuery) -> Page[Row]:
        """Users of every status, for a SuperAdmin."""
        conditions = list(conditions_of(self._user, query, request.query.items()))
        return await self._engine.read(caller, lambda r: r.page(self._user, query, conditions))

    @route("PUT", "/api/v1/super_admin/users/{user_id}", access=Access.SUPER_ADMIN)
    async def change_user(self, caller: Caller, user_id: int, body: wire.UserChange) -> UserView:
        """Change a user's role, status or password, as a SuperAdmin."""
        users, logins = self._accounts.users, self._accounts.logins
        password_hash = None
        if body.password is not UNSET:
            password_hash = await logins.hash_for(users.get(user_id), body.password)
        given = {"role": body.role, "status": body.status}
        changes = {name: value for name, value in given.items() if value is not UNSET}

        def change(records: Records) -> None:
            records.update(self._user, records.get(self._user, user_id), changes)
            if password_hash:
                logins.set_password(records.tx, caller, user_id, password_hash)

        await self._engine.write(caller, change)
        return UserView.of(users.get(user_id))

    @route("GET", "/api/v1/super_admin/jobs", access=Access.SUPER_ADMIN)
    async def jobs(self) -> wire.JobList:
        """Every scheduled job with its last result and next run, for a SuperAdmin."""
        jobs = [wire.JobView.of(job) for job in self._jobs.all()]
        local_now = self._core.clock.now().astimezone(self._core.zone)
        return wire.JobList(jobs, len(jobs), self._core.station.time_zone or f"{local_now:%Z}")

    @route("PUT", "/api/v1/super_admin/jobs/{job_id}", access=Access.SUPER_ADMIN)
    async def change_job(self, job_id: str, body: wire.JobChange) -> wire.JobView:
        """Switch a job, named by its id or name, or change its cron line, as a SuperAdmin."""
        job = self._jobs.get(job_id)
        await self._jobs.change(job, enabled=body.enabled, cron=body.cron_expression)
        return wire.JobView.of(job)

    @route("POST", "/api/v1/super_admin/jobs/{job_id}/run", access=Access.SUPER_ADMIN, status=202)
    async def run_job(self, job_id: str) -> wire.JobView:
        """Start a job now, even one that is switched off, as a SuperAdmin."""
        job = self._jobs.get(job_id)
        self._jobs.run_now(job)
        return wire.JobView.of(job)
