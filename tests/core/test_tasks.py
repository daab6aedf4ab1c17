import asyncio
from contextlib import suppress

import pytest

from hivehive.core import tasks


async def test_a_task_that_misses_its_cancellation_still_ends(monkeypatch):
    async def deaf_at_first():
        with suppress(asyncio.CancelledError):
            await asyncio.Future()
        await asyncio.Future()

    monkeypatch.setattr(tasks, "CANCEL_AGAIN_S", 0)
    task = asyncio.create_task(deaf_at_first())
    await asyncio.sleep(0)
    await tasks.cancel_all([task])
    assert task.cancelled()


async def test_a_look_at_the_drives_can_be_cancelled_just_as_they_answer(hive, monkeypatch):
    answer = asyncio.Future()
    monkeypatch.setattr(hive.folder, "_drive_check", answer)
    looking = asyncio.create_task(hive.folder.drive_problem())
    await asyncio.sleep(0)
    answer.set_result({})
    await asyncio.sleep(0)
    looking.cancel()
    with pytest.raises(asyncio.CancelledError):
        await looking
