"""The one scheduler: cron jobs that an admin can see and change, and brief chores."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import msgspec
from cronsim import CronSim, CronSimError

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.errors import Conflict, HiveError, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.tasks import cancel_all
from hivehive.core.wording import Message

log = logging.getLogger(__name__)

# Wall time can jump, so the scheduler never sleeps until a due time; it looks this often.
TICK_S = 10
# A clock that is set back by less than this must not repeat a run, as in cron(8).
SMALL_JUMP = timedelta(hours=3)
MAX_MESSAGE_CHARS = 500


class JobState(msgspec.Struct):
    """What is stored of a job. `enabled` and `cron` stay null until an admin changes them."""

    id: int
    name: str
    enabled: bool | None = None
    cron: str | None = None
    checked_until: datetime | None = None
    last_run: datetime | None = None
    last_success: bool | None = None
    last_message: Message | None = None

    def __post_init__(self) -> None:
        if type(self.last_message) is str:  # As it comes from the database.
            self.last_message = Message.restore(self.last_message)


@dataclass
class Job:
    description: str
    work: Callable[[], Awaitable[Message]]
    default_cron: str
    default_enabled: bool
    state: JobState
    next_run: datetime | None = None
    task: asyncio.Task[None] | None = None

    @property
    def cron(self) -> str:
        return self.state.cron or self.default_cron

    @property
    def enabled(self) -> bool:
        return self.default_enabled if self.state.enabled is None else self.state.enabled

    @property
    def running(self) -> bool:
        return self.task is not None and not self.task.done()


def next_time(cron: str, after: datetime, zone: tzinfo) -> datetime:
    """When a standard five-field cron line is next due, read in the station's time zone."""
    if len(cron) > 200 or len(cron.split()) != 5:
        raise Invalid("A cron line has five fields: minute, hour, day, month and weekday")
    try:
        return next(CronSim(cron, after.astimezone(zone))).astimezone(UTC)
    except (CronSimError, ValueError, OverflowError) as error:
        raise Invalid(
            Message("Wrong cron line {line!r}: {problem}", line=cron, problem=error)
        ) from None
    except StopIteration:
        raise Invalid(Message("The cron line {line!r} is never due", line=cron)) from None


class Jobs:
    def __init__(self, store: Store, clock: Clock, zone: tzinfo, counters: Counters) -> None:
        self._store = store
        self._clock = clock
        self._zone = zone
        self._counters = counters
        self._jobs: dict[str, Job] = {}
        self._chores: list[tuple[float, Callable[[], Awaitable[object]]]] = []
        self._loops: list[asyncio.Task[None]] = []

    def add(
        self,
        name: str,
        description: str,
        cron: str,
        work: Callable[[], Awaitable[Message]],
        *,
        enabled: bool = True,
    ) -> None:
        """Declare a job while wiring. `work` says in a line what it did, or raises."""
        next_time(cron, self._clock.now(), self._zone)
        self._jobs[name] = Job(description, work, cron, enabled, JobState(0, name))

    def every(self, seconds: float, chore: Callable[[], Awaitable[object]]) -> None:
        """Declare a chore while wiring: it runs on monotonic time and leaves no record on disk."""
        self._chores.append((seconds, chore))

    def all(self) -> list[Job]:
        return sorted(self._jobs.values(), key=lambda job: job.state.id)

    def get(self, name_or_id: str) -> Job:
        for job in self._jobs.values():
            if name_or_id in (job.state.name, str(job.state.id)):
                return job
        raise NotFound("No such job")

    async def open(self) -> None:
        stored = {s.name: s for s in await self._store.all(JobState, "SELECT * FROM jobs")}
        now, new = self._clock.now(), []
        for name, job in self._jobs.items():
            if name not in stored:
                job_id = max((state.id for state in stored.values()), default=0) + 1
                stored[name] = JobState(job_id, name, checked_until=now)
                new.append(stored[name])
            job.state = stored[name]
            # Counting from the last check makes any number of missed runs one run, due now.
            self._plan(job, min(job.state.checked_until or now, now))
        await self._store.write(lambda tx: tx.insert_many("jobs", new))

    def start(self) -> None:
        for seconds, chore in [(TICK_S, self._start_due_jobs), *self._chores]:
            self._loops.append(asyncio.create_task(self._repeat(seconds, chore)))

    async def stop(self) -> None:
        tasks = [*self._loops, *(job.task for job in self._jobs.values() if job.task)]
        await cancel_all(tasks)

    async def change(self, job: Job, *, enabled: bool | None, cron: str | None) -> None:
        now = self._clock.now()
        changes: dict[str, object] = {"checked_until": now}
        if cron is not None:
            next_time(cron, now, self._zone)
            changes["cron"] = " ".join(cron.split())
        if enabled is not None:
            changes["enabled"] = enabled
        await self._save(job, changes)
        self._plan(job, now)

    def change_defaults(self, name: str, *, cron: str | None = None, enabled: bool = True) -> None:
        """For a setting that has changed. What an admin chose for the job still holds."""
        job = self._jobs[name]
        if (cron or job.default_cron, enabled) != (job.default_cron, job.default_enabled):
            job.default_cron, job.default_enabled = cron or job.default_cron, enabled
            self._plan(job, self._clock.now())

    def run_now(self, job: Job) -> asyncio.Task[None]:
        if job.running:
            raise Conflict("This job is already running")
        job.task = asyncio.create_task(self._run(job), name=f"job {job.state.name}")
        return job.task

    def _plan(self, job: Job, after: datetime) -> None:
        last_run = job.state.last_run
        if last_run and after < last_run < after + SMALL_JUMP:
            after = last_run
        job.next_run = next_time(job.cron, after, self._zone) if job.enabled else None

    async def _start_due_jobs(self) -> None:
        now = self._clock.now()
        for job in self._jobs.values():
            is_due = job.next_run is not None and job.next_run <= now
            self._plan(job, now)  # Every time, so that a clock set back delays nothing.
            if is_due and job.running:
                self._counters.add("job_runs_skipped")
            elif is_due:
                self.run_now(job)

    async def _run(self, job: Job) -> None:
        started = self._clock.now()
        try:
            success, message = True, Message.of(await job.work())
        except HiveError as error:
            success, message = False, error.message
            log.warning("The job %s failed: %s", job.state.name, message)
        except Exception:
            success, message = False, Message("Unexpected error; see the log")
            log.exception("The job %s failed", job.state.name)
        self._counters.add("job_runs" if success else "job_failures")
        message = message.limited(MAX_MESSAGE_CHARS)
        outcome = {"last_run": started, "last_success": success, "last_message": message}
        try:
            # Times that fell due during the run were skipped, and are not missed after a restart.
            await self._save(job, {"checked_until": self._clock.now(), **outcome})
        except HiveError as error:
            job.state = msgspec.structs.replace(job.state, **outcome)
            log.warning("The result of the job %s was not saved: %s", job.state.name, error)

    async def _save(self, job: Job, changes: dict[str, object]) -> None:
        columns = ", ".join(f"{name} = ?" for name in changes)
        sql = f"UPDATE jobs SET {columns} WHERE id = ?"
        cells = (cell.stored() if isinstance(cell, Message) else cell for cell in changes.values())
        await self._store.run(sql, *cells, job.state.id)
        job.state = msgspec.structs.replace(job.state, **changes)

    async def _repeat(self, seconds: float, chore: Callable[[], Awaitable[object]]) -> None:
        while True:
            await self._clock.sleep(seconds)
            try:
                await chore()
            except Exception as error:
                self._counters.add("chore_failures")
                name = getattr(chore, "__qualname__", "A chore")
                log.warning("%s failed: %s", name, error, exc_info=not isinstance(error, HiveError))
