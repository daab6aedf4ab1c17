"""Running the station's accounts and jobs. These routes work in every access mode."""

from aiohttp import web
from msgspec import UNSET

from hivehive import __version__
from hivehive.accounts.feature import Accounts
from hivehive.accounts.routes import RecordsContract
from hivehive.accounts.wire import UserView
from hivehive.core.clock import iso_seconds
from hivehive.core.services import Core
from hivehive.records import wire
from hivehive.records.core_plugin import USER
from hivehive.records.engine import Engine
from hivehive.records.listing import ListQuery, Page, conditions_of
from hivehive.records.records import Records
from hivehive.records.schema import Row
from hivehive.web.access import Access, Caller
from hivehive.web.routes import route


class SuperAdminRoutes(RecordsContract):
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
