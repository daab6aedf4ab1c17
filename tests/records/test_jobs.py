import asyncio
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from hivehive.core.errors import Invalid
from hivehive.core.jobs import TICK_S, next_time
from hivehive.notebook.feature import Notebook
from tests.support.notebook import update
from tests.support.station import eventually

JOBS = "/api/v1/super_admin/jobs"


class Probe:
    """A job that is due at half past every hour. The clock starts at 12:20."""

    def __init__(self):
        self.runs, self.failure, self.may_end = 0, None, asyncio.Event()
        self.may_end.set()

    async def work(self):
        self.runs += 1
        await self.may_end.wait()
        if self.failure:
            raise self.failure
        return f"Run {self.runs}"


@pytest.fixture
def probe(monkeypatch):
    probe, wire = Probe(), Notebook.__init__

    def wire_with_job(self, core, *others):
        wire(self, core, *others)
        core.jobs.add("probe", "Counts its runs", "30 * * * *", probe.work)
        for job in core.jobs.all():
            job.default_enabled = job.state.name == "probe"

    monkeypatch.setattr(Notebook, "__init__", wire_with_job)
    return probe


async def shown(hive):
    return next(job for job in (await hive.admin.json(JOBS))["items"] if job["name"] == "probe")


async def pass_time(hive, **span):
    """Set the wall clock, let the scheduler look once, and give the job as it then stands."""
    await shown(hive)
    hive.clock.jump_to(hive.clock.now() + timedelta(**span) - timedelta(seconds=TICK_S))
    hive.clock.advance(seconds=TICK_S)
    return await shown(hive)


async def finished(hive):
    await eventually(lambda: not hive.app.core.jobs.get("probe").running)
    return await shown(hive)


async def test_a_job_runs_when_due_and_shows_its_result(probe, hive):
    job = await pass_time(hive, minutes=9)
    assert (probe.runs, job["next_run"], job["last_run"]) == (0, "2026-07-01T12:30:00Z", None)
    await pass_time(hive, minutes=1)
    await finished(hive)
    await hive.restart()
    assert await pass_time(hive, minutes=1) == job | {
        "next_run": "2026-07-01T13:30:00Z",
        "last_run": "2026-07-01T12:30:00Z",
        "last_success": True,
        "last_message": "Run 1",
    }


async def test_runs_missed_while_off_happen_once(probe, hive, clock):
    await hive.halt()
    clock.advance(days=3)
    await hive.start()
    for _ in range(3):
        await pass_time(hive, minutes=1)
        await finished(hive)
    assert probe.runs == 1


async def test_a_job_never_overlaps_itself(probe, hive):
    probe.may_end.clear()
    assert (await hive.admin.post(f"{JOBS}/probe/run", expect=202)).json["status"] == "running"
    await hive.admin.post(f"{JOBS}/probe/run", expect=409)
    await pass_time(hive, hours=1)
    probe.may_end.set()
    await finished(hive)
    await hive.restart()
    await pass_time(hive, minutes=1)
    assert probe.runs == 1


async def test_a_run_cut_off_by_a_stop_is_made_up_for(probe, hive):
    probe.may_end.clear()
    await pass_time(hive, minutes=10)
    await hive.restart()
    await pass_time(hive, minutes=1)
    assert probe.runs == 2


async def test_a_clock_that_jumps_neither_repeats_nor_stalls_a_job(probe, hive):
    for span, runs in (
        ({"minutes": 10}, 1),
        ({"minutes": -5}, 1),
        ({"minutes": 6}, 1),
        ({"days": 365}, 2),
        ({"days": -730}, 2),
        ({"hours": 1}, 3),
    ):
        await pass_time(hive, **span)
        await finished(hive)
        assert probe.runs == runs, span


async def test_a_failure_shows_its_cause_but_no_exception_text(probe, hive):
    for probe.failure, message in (
        (Invalid("No site has a place"), "No site has a place"),
        (KeyError("secret"), "Unexpected error; see the log"),
    ):
        await hive.admin.post(f"{JOBS}/probe/run", expect=202)
        job = await finished(hive)
        assert (job["last_success"], job["last_message"]) == (False, message)


async def test_the_switch_and_the_cron_line_are_kept(probe, start_station):
    hive = await start_station(station={"time_zone": "Europe/Berlin"})
    job_id = (await shown(hive))["id"]
    job = await update(hive.admin, "super_admin/jobs", job_id, cron_expression="0 6 * * 0")
    assert job["next_run"] == "2026-07-05T04:00:00Z"
    for wrong in ("", "0 0 6 * * ?", "61 * * * *", "0 0 30 2 *"):
        await update(hive.admin, "super_admin/jobs", job_id, 400, cron_expression=wrong)
    await update(hive.admin, "super_admin/jobs", 999, 404, enabled=False)
    await update(hive.admin, "super_admin/jobs", job_id, enabled=False)
    await hive.restart()
    off = await pass_time(hive, days=30)
    assert off == job | {"enabled": False, "status": "disabled", "next_run": None}
    await update(hive.admin, "super_admin/jobs", job_id, enabled=True)
    await pass_time(hive, minutes=1)
    assert probe.runs == 0


@pytest.mark.parametrize("day", [datetime(2026, 3, 28, 12), datetime(2026, 10, 24, 12)])  # noqa: DTZ001
def test_a_nightly_job_runs_once_when_the_clocks_change(day):
    zone, start = ZoneInfo("Europe/Berlin"), day.replace(tzinfo=UTC)
    looks = (start + timedelta(minutes=minutes) for minutes in range(0, 24 * 60, 5))
    due = {next_time("30 2 * * *", look, zone) for look in looks}
    assert len([moment for moment in due if moment < start + timedelta(days=1)]) == 1


def test_any_cron_line_is_refused_or_lies_ahead():
    chance, now = random.Random(3), datetime(2026, 7, 1, tzinfo=UTC)
    pieces = (*"***1250,-/#L", "31", "9" * 30, "mon", "LW", "²", "\0")
    for _ in range(3000):
        fields = ["*"] * 5
        fields[chance.randrange(5)] = "".join(chance.choices(pieces, k=chance.randint(1, 4)))
        with suppress(Invalid):
            assert next_time(" ".join(fields), now, UTC) > now
