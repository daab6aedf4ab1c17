"""Whatever is done to a hotel, its history is the one that the remaining facts give."""

import random
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
import pytest

from hivehive.hotels.history.rules import READING, Correction, history
from tests.support.nests import DAY_ZERO, block

LOOKS = [{}, {0: "mud"}, {0: "mud", 1: "mud"}, {1: "mud", 2: "mud"}]
WATCHED = range(3)


@dataclass
class Fact:
    """One photo, and by hole the owner's word on it."""

    frame: dict
    day: int
    contents: dict
    said: dict = field(default_factory=dict)


class Owner:
    """Acts through the routes, and keeps the facts in a list of their own."""

    def __init__(self, camera, rng):
        self.camera, self.admin, self.rng = camera, camera.hive.admin, rng
        self.free_days = rng.sample(range(50), 50)
        self.facts, self.replaced_on = [], None

    def blocks(self):
        facts, day = sorted(self.facts, key=lambda fact: fact.day), self.replaced_on or 0
        parts = [f for f in facts if f.day < day], [f for f in facts if f.day >= day]
        return [part for part in parts if part]

    def spare(self):
        """A photo that is not its block's only one."""
        return self.rng.choice([f for part in self.blocks() if len(part) > 1 for f in part])

    async def add(self):
        day = self.free_days.pop()
        contents = LOOKS[day // 13 if self.rng.random() < 0.8 else self.rng.randrange(4)]
        self.facts.append(Fact(await self.camera.send(day, contents), day, contents))

    async def redate(self):
        fact = self.spare()
        fact.day = self.free_days.pop()
        body = {"takenAt": (DAY_ZERO + timedelta(fact.day)).isoformat()}
        await self.admin.patch(f"/api/images/{fact.frame['filename']}", json=body, expect=200)

    async def delete(self):
        if not (fact := self.spare()).said:
            self.facts.remove(fact)
            await self.admin.delete(f"/api/images/{fact.frame['filename']}", expect=200)

    async def thin(self):
        chosen = self.rng.sample(self.facts, 2)
        await self.camera.hive.app.hotels.photos.trash.thin([f.frame["captureId"] for f in chosen])

    async def correct(self):
        fact, hole = self.rng.choice(self.facts), self.rng.choice(WATCHED)
        fact.said[hole] = state = self.rng.choice(["empty", "sealed", "undetermined"])
        nest_id = (await self.camera.again(fact.frame))["ids"][hole]
        body = {"state": state, "captureId": fact.frame["captureId"], "retroactive": False}
        await self.admin.post(f"/api/nests/{nest_id}/corrections", json=body, expect=201)

    async def split_or_merge(self):
        path = f"{self.camera.url}/layouts"
        if self.replaced_on:
            newer = (await self.camera.season())["layouts"][0]["id"]
            await self.admin.delete(f"{path}/{newer}", expect=202)
            self.replaced_on = None
        else:
            fact = self.rng.choice(self.blocks()[0][1:])
            await self.admin.post(path, json={"captureId": fact.frame["captureId"]}, expect=202)
            self.replaced_on = fact.day

    async def check(self):
        store = self.camera.hive.store
        assert await store.value("SELECT count(*) FROM detections") == len(self.facts) * len(
            block().bores
        )
        assert len((await self.camera.season())["layouts"]) == len(self.blocks())
        for facts in self.blocks():
            ids = (await self.camera.again(facts[0].frame))["ids"]
            for hole in WATCHED:
                assert await self.camera.changes(ids[hole]) == expected(facts, hole)


def expected(facts, hole):
    """By the rules alone, with no storage."""
    sightings, corrections = [], []
    for fact in facts:
        at, said = DAY_ZERO + timedelta(fact.day), fact.said.get(hole)
        log_odds = 3.5 if hole in fact.contents else -3.5
        if said != "undetermined":
            sightings.append((at.timestamp(), at.toordinal(), 1, log_odds, 0, False))
        if said:
            corrections.append(Correction(0, 0, 0, at, at.date(), said, False, at))
    return [
        (
            "sealed" if change.state == "sealed" else "opened",
            *((day - DAY_ZERO.date()).days for day in (change.previous_day, change.day)),
            change.is_event,
        )
        for change in history(0, np.array(sightings, READING), corrections)
        if change.previous_day
    ]


@pytest.mark.parametrize("seed", [1])
async def test_any_sequence_of_edits_ends_with_the_history_of_the_remaining_facts(camera, seed):
    rng = random.Random(seed)
    owner = Owner(camera, rng)
    for _ in range(6):
        await owner.add()
    steps = [owner.add, owner.redate, owner.delete, owner.thin, owner.correct, owner.split_or_merge]
    for step in rng.sample(3 * steps, 3 * len(steps)):
        await step()
        if step == owner.split_or_merge:
            await owner.check()
    await owner.check()
    await camera.catch_up()
    await owner.check()


async def test_a_replacement_that_is_taken_back_costs_a_thinned_season_nothing(camera):
    frames = [await camera.send(day, LOOKS[day // 2], shift=(day // 3 / 20, 0)) for day in range(5)]
    admin, path, ids = camera.hive.admin, f"{camera.url}/layouts", frames[0]["ids"]
    body = {"state": "sealed", "captureId": frames[3]["captureId"]}
    await admin.post(f"/api/nests/{ids[4]}/corrections", json=body, expect=201)
    await camera.hive.app.hotels.photos.trash.thin([frame["captureId"] for frame in frames[1:4]])

    async def everything():
        await camera.catch_up()
        snips = (await camera.hive.guest.json(f"{camera.url}/snips/history"))["snips"]
        readings = [(snip["snipFilename"], snip["state"], snip["confidence"]) for snip in snips]
        return readings, await camera.season(), await camera.timeline(ids[4])

    before = await everything()
    await admin.post(path, json={"captureId": frames[2]["captureId"]}, expect=202)
    newer = (await everything())[1]["layouts"][0]["id"]
    await admin.delete(f"{path}/{newer}", expect=202)
    assert await everything() == before
