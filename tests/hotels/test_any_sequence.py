"""Whatever people do to two hotels, in any order, nothing changes a history by accident.

`HIVEHIVE_TEST_SEEDS=2,3,4` runs other sequences. A failure's output lists the steps that led to it.
"""

import csv
import io
import os
import random
from collections import Counter
from dataclasses import dataclass, field

import pytest

from hivehive.hotels.history.changes import rebuild
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import photo_files, photo_form
from tests.support.hotels import add_hotel
from tests.support.nests import block, date_of, hotel
from tests.support.notebook import add_note
from tests.support.parts import log, seen

SEEDS = [int(seed) for seed in os.environ.get("HIVEHIVE_TEST_SEEDS", "1").split(",")]
# Two springs. In each, two holes of every part are sealed from the third day on.
DAYS = [start + day for start in (-365, 0) for day in range(9)]
PLUGS = {0: "mud", 1: "mud"}


@dataclass(eq=False)
class Photo:
    """It `is_placed` in a part, is a picture, or else waits. `entry` is its place in the bin."""

    id: int
    name: str
    jpeg: bytes
    scene: object
    hotel: str
    day: int
    is_picture: bool = False
    is_placed: bool = False
    entry: int | None = None

    @property
    def waits(self):
        return not (self.is_placed or self.is_picture)


@dataclass
class Said:
    """What people said of one hole. Names and notes go with the years of their brood."""

    hotel: str
    photos: list = field(default_factory=list)
    states: dict = field(default_factory=dict)
    species: dict = field(default_factory=dict)
    notes: dict = field(default_factory=dict)


def years_of(brood, timeline):
    last = brood["openedAfter"] or timeline["days"][-1]["date"]
    return set(range(int(brood["sealedOn"][:4]), int(last[:4]) + 1))


class People:
    """An admin and two editors, who act through the routes and remember what they did."""

    def __init__(self, hive, model, rng):
        self.hive, self.model, self.rng, self.admin = hive, model, rng, hive.admin
        self.photos, self.said, self.views = [], {}, {}
        self.numbers, self.logs, self.part_names, self.hanging = {}, {}, {}, {}
        self.count = 0

    async def begin(self):
        self.editors = [await client_with_role(self.hive, Role.EDITOR) for _ in range(2)]
        self.hotels = [await add_hotel(self.admin, name) for name in ("Shed", "Fence")]
        shed, fence = self.hotels
        self.scenes = [block(), hotel("boards", 3, holes=32), log(), hotel("reed", 3, holes=30)]
        for day in (2 - 365, 0, 1, 3):
            await self.add(shed, self.scenes[0], day)
        await self.add(fence, self.scenes[1], 4)
        await self.add(shed, self.scenes[2], 4)
        await self.look()
        await self.answer("new_part")
        await self.check()
        for photo in (self.photos[0], self.photos[-1]):
            await self.name_brood(photo)
            await self.correct(photo)
            await self.check()

    # What they see.

    async def look(self):
        """Read both hotels' pages. Gives them."""
        await self.hive.app.hotels.queue.work_off()
        self.views = {key: await self.view(key) for key in self.hotels}
        for photo in self.present():
            frames = self.views[photo.hotel]["frames"]["frames"]
            [frame] = [frame for frame in frames if frame["captureId"] == photo.id]
            assert frame["date"] == date_of(photo.day)
            photo.is_placed = frame["layoutId"] is not None
        return self.views

    async def view(self, key):
        pages = ("season", "layouts", "frames", "captures")
        view = {page: await self.admin.json(f"/api/modules/{key}/{page}") for page in pages}
        view["questions"] = await self.admin.json(f"/api/photo-questions?moduleId={key}")
        shown = {nest["nestId"] for nest in view["season"]["nests"]}
        view["holes"] = {nest: await self.timeline(nest) for nest in shown & self.said.keys()}
        return view

    async def timeline(self, nest):
        return await self.admin.json(f"/api/nests/{nest}/timeline")

    async def table(self, name):
        text = (await self.admin.get(f"/api/exports/{name}.csv", expect=200)).text
        return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))

    def holes(self):
        """All that the hotels' pages say of holes."""
        return [
            (view["season"] | {"years": None}, view["layouts"], view["holes"])
            for view in self.views.values()
        ]

    def present(self, key=None):
        return [p for p in self.photos if p.entry is None and key in (None, p.hotel)]

    def pick(self, test=lambda photo: True):
        return self.rng.choice([*filter(test, self.present())] or [None])

    def pick_dear(self, test):
        """If possible, a photo on which someone spoke of a hole."""
        spoken = [photo for said in self.said.values() for photo in said.photos]
        return self.pick(lambda photo: photo in spoken and test(photo)) or self.pick(test)

    def is_spare(self, photo):
        """A hotel without any hole starts afresh, which `test_bin.py` covers."""
        return any(other.is_placed for other in self.present(photo.hotel) if other is not photo)

    def alike(self, photo, key):
        return [p for p in self.present(key) if p.scene is photo.scene and p.waits]

    def other(self, key):
        return self.hotels[key == self.hotels[0]]

    def word(self):
        self.count += 1
        return f"Word {self.count}"

    def moment(self, day):
        self.count += 1
        return f"{date_of(day)}T{10 + self.count // 60}:{self.count % 60:02}:00Z"

    # Photos.

    async def upload(self, key, jpeg, day):
        at = self.moment(day)
        form = photo_form(jpeg, f"{self.count}.jpg", module=key, takenAt=at)
        editor = self.rng.choice(self.editors)
        return (await editor.post("/api/captures", data=form, expect=201)).json

    async def add(self, key, scene, day):
        shot = seen(scene, PLUGS if day % 365 >= 2 else None, len(self.photos))
        self.model.learn(shot)
        added = await self.upload(key, shot.jpeg, day)
        capture = added["capture"]
        self.photos.append(Photo(capture["id"], capture["filename"], shot.jpeg, scene, key, day))
        return added

    async def add_fitting(self):
        like = self.pick(lambda photo: photo.is_placed)
        added = await self.add(like.hotel, like.scene, self.rng.choice(DAYS))
        assert not added["waitsForAnswer"]

    async def add_odd(self):
        """Of the other hotel, or of a part that neither has."""
        key, before = self.rng.choice(self.hotels), self.holes()
        known = [photo.scene for photo in self.present(key) if photo.is_placed]
        if odd := [scene for scene in self.scenes if not any(scene is one for one in known)]:
            added = await self.add(key, self.rng.choice(odd), self.rng.choice(DAYS))
            await self.look()
            assert added["waitsForAnswer"] and self.holes() == before

    async def add_again(self):
        photo, before = self.pick(), self.views
        assert not (await self.upload(photo.hotel, photo.jpeg, self.rng.choice(DAYS)))["stored"]
        assert await self.look() == before

    async def tell(self, photo, shows, expect=200, **fields):
        path = f"/api/modules/{photo.hotel}/frames/{photo.id}/answer"
        editor = self.rng.choice(self.editors)
        return (await editor.post(path, json={"shows": shows, **fields}, expect=expect)).json

    async def answer(self, shows=None):
        if not self.pick(lambda photo: photo.waits):
            await self.add_odd()
        if not (photo := self.pick(lambda photo: photo.waits)):
            return
        shows = shows or self.rng.choice(["new_part", "replacement", "picture", "other_hotel"])
        group, target = self.alike(photo, photo.hotel), self.other(photo.hotel)
        old = self.rng.choice(self.views[photo.hotel]["layouts"]["layouts"])["id"]
        name, before = self.word(), self.holes()
        answered = await self.tell(photo, shows, layoutId=old, moduleId=target, name=name)
        assert answered["photos"] == len(group)
        await self.tell(photo, "picture", expect=404 if shows == "other_hotel" else 409)
        for one in group:
            one.is_picture = shows == "picture"
            one.hotel = target if shows == "other_hotel" else one.hotel
        await self.look()
        if shows == "picture":
            assert self.holes() == before
        elif shows != "other_hotel":
            assert all(one.is_placed for one in group)
            self.part_names[answered["layoutId"]] = name
            if shows == "replacement":
                self.hanging.pop(old, None)

    async def carry(self, photo):
        target = self.other(photo.hotel)
        assert (await self.tell(photo, "other_hotel", moduleId=target, overrule=True))[
            "photos"
        ] == 1
        photo.hotel = target

    def can_move(self, photo):
        """Where it would join photos that wait, the next answer would take those along."""
        is_alone = not self.alike(photo, self.other(photo.hotel))
        return photo.is_placed and is_alone and self.is_spare(photo)

    async def move(self):
        if photo := self.pick_dear(self.can_move):
            await self.carry(photo)

    async def move_and_move_back(self):
        if photo := self.pick_dear(self.can_move):
            before = self.views
            await self.carry(photo)
            await self.check()
            await self.carry(photo)
            assert await self.look() == before

    async def overrule_and_take_back(self, slip):
        photo, before = self.pick_dear(lambda photo: photo.is_placed), self.views
        frames = before[photo.hotel]["frames"]["frames"]
        [part] = [frame["layoutId"] for frame in frames if frame["captureId"] == photo.id]
        parts = [one["id"] for one in before[photo.hotel]["layouts"]["layouts"]]
        shows, meant = "known_part", part
        if [frame["layoutId"] for frame in frames].count(part) == 1:  # The part goes with it.
            sql = "SELECT layout_id FROM photo_answers WHERE capture_id = ?"
            meant = await self.hive.store.value(sql, photo.id)
            shows = "replacement" if meant in parts and meant != part else "new_part"
        other = self.rng.choice([one for one in parts if one != part] or [part])
        is_refused = slip == "known_part" and other != part
        await self.tell(photo, slip, 409 if is_refused else 200, layoutId=other, overrule=True)
        if not is_refused:
            await self.tell(photo, shows, layoutId=meant, overrule=True)
        assert await self.look() == before

    async def set_aside_and_take_back(self):
        await self.overrule_and_take_back("picture")

    async def call_new_and_take_back(self):
        await self.overrule_and_take_back("new_part")

    async def call_replacement_and_take_back(self):
        await self.overrule_and_take_back("replacement")

    async def give_to_another_part(self):
        await self.overrule_and_take_back("known_part")

    async def redate(self):
        photo = self.pick()
        photo.day = self.rng.choice([day for day in DAYS if abs(day - photo.day) < 100])
        body = {"takenAt": self.moment(photo.day)}
        await self.admin.patch(f"/api/images/{photo.name}", json=body, expect=200)

    # Parts.

    async def change_part(self, change):
        key = self.rng.choice(self.hotels)
        part = self.rng.choice(self.views[key]["layouts"]["layouts"])
        path, body = f"/api/modules/{key}/layouts/{part['id']}", change(part)
        await self.rng.choice(self.editors).patch(path, json=body, expect=200)
        [value] = body.values()
        return {part["id"]: value}

    async def name_part(self):
        self.part_names |= await self.change_part(lambda _: {"name": self.word()})

    async def take_down_or_hang(self):
        self.hanging |= await self.change_part(lambda part: {"current": not part["current"]})

    # Holes and broods.

    async def hole_in(self, photo):
        """A sealed one, if there is any. Few are chosen, so that people's words meet."""
        frame = await self.admin.json(f"/api/modules/{photo.hotel}/frames/{photo.id}")
        holes = [(h["nestId"] not in self.said, h["state"] != "sealed", h) for h in frame["holes"]]
        nest = min(holes, key=lambda hole: (hole[1], hole[0]))[2]["nestId"]
        self.said.setdefault(nest, Said(photo.hotel)).photos.append(photo)
        return nest, self.said[nest]

    async def correct(self, photo=None):
        """Two editors disagree. The second has the say, and the log keeps both."""
        photo = photo or self.pick(lambda photo: photo.is_placed)
        nest, said = await self.hole_in(photo)
        states = self.rng.sample(["empty", "sealed"], 2)
        for editor, state in zip(self.editors, states, strict=True):
            body = {"state": state, "captureId": photo.id, "retroactive": False}
            await editor.post(f"/api/nests/{nest}/corrections", json=body, expect=201)
        said.states[photo] = states[1]
        path = f"/api/modules/{photo.hotel}/edits?nestId={nest}&limit=2"
        second, first = (await self.admin.json(path))["edits"]
        assert [first["new"], second["new"], second["old"]] == [*states, states[0]]
        assert first["author"]["name"] != second["author"]["name"]

    async def name_brood(self, photo=None):
        nest, said = await self.hole_in(photo or self.pick(lambda photo: photo.is_placed))
        if (timeline := await self.timeline(nest))["broods"]:
            brood, name = self.rng.choice(timeline["broods"]), self.word()
            path = f"/api/nests/{nest}/broods/{brood['sealedOn']}"
            await self.rng.choice(self.editors).patch(path, json={"species": name}, expect=200)
            said.species.pop(brood["species"], None)
            said.species[name] = years_of(brood, timeline)

    async def write_note(self):
        photo = self.pick(lambda photo: photo.is_placed)
        nest, said = await self.hole_in(photo)
        note = await add_note(self.admin, self.word(), nest_id=int(nest[5:]), capture_id=photo.id)
        [subject] = (await self.admin.json(f"/api/note-subjects?ids={note['id']}"))["subjects"]
        timeline = await self.timeline(nest)
        meant = [brood for brood in timeline["broods"] if brood["sealedOn"] == subject["sealedOn"]]
        said.notes[note["id"]] = years_of(meant[0], timeline) if meant else None

    # The bin.

    async def discard(self, path):
        await self.admin.delete(path, expect=200)
        return (await self.admin.json("/api/bin"))["entries"][0]["id"]

    async def delete(self):
        if photo := self.pick_dear(self.is_spare):
            photo.entry = await self.discard(f"/api/images/{photo.name}")

    async def restore(self):
        if binned := [photo for photo in self.photos if photo.entry]:
            photo = self.rng.choice(binned)
            await self.admin.post(f"/api/bin/{photo.entry}/restore", expect=200)
            photo.entry = None

    async def delete_and_restore(self):
        photos, before = self.rng.sample(self.present(), 2), self.views
        entries = [await self.discard(f"/api/images/{photo.name}") for photo in photos]
        for entry in self.rng.sample(entries, 2):
            await self.admin.post(f"/api/bin/{entry}/restore", expect=200)
        assert await self.look() == before

    async def delete_and_restore_hotel(self):
        key, before = self.rng.choice(self.hotels), self.views
        entry = await self.discard(f"/api/modules/{key}")
        assert await self.view(self.other(key)) == before[self.other(key)]
        await self.admin.post(f"/api/bin/{entry}/restore", expect=200)
        assert await self.look() == before

    async def restart(self):
        before = self.views
        await self.hive.restart()
        await self.hive.app.hotels.reconciled
        assert await self.look() == before

    async def bring_everything_back(self):
        """Each hole that anyone spoke of returns, so that none of their words goes unchecked."""
        while any(photo.entry for photo in self.photos):
            await self.restore()
        await self.check()
        for nest, said in self.said.items():
            for photo in said.photos:
                if photo.hotel != said.hotel:
                    await self.return_to(photo, said.hotel)
                    await self.check()
            assert nest in self.views[said.hotel]["holes"]

    async def return_to(self, photo, key):
        group = self.alike(photo, photo.hotel) if photo.waits else [photo]
        await self.tell(photo, "other_hotel", moduleId=key, overrule=True)
        for one in group:
            one.hotel, one.is_picture = key, False

    # What must hold after every step.

    async def check(self, views=None):
        if views is None or views is self.views:  # Otherwise the step has just looked.
            await self.look()
        for key, view in self.views.items():
            self.check_parts_and_numbers(key, view)
            await self.check_words(view)
            edits = (await self.admin.json(f"/api/modules/{key}/edits?limit=1000"))["edits"]
            log = [edit | {"nest": None} for edit in reversed(edits)]  # Its hole may be in the bin.
            known, self.logs[key] = self.logs.get(key, []), log
            assert log[: len(known)] == known
        self.check_files()

    def check_parts_and_numbers(self, key, view):
        parts, season = view["layouts"]["layouts"], view["season"]
        for part in parts:
            assert part["name"] == self.part_names.get(part["id"], part["name"])
            assert part["current"] == self.hanging.get(part["id"], part["current"])
        hanging = [part for part in parts if part["current"]]
        assert season["totals"]["nests"] == sum(part["holes"] for part in hanging)
        assert season["totals"]["census"]["sealed"] == sum(part["sealed"] for part in hanging)
        assert view["questions"]["photos"] == sum(photo.waits for photo in self.present(key))
        for nest in season["nests"]:
            number, nest_id = (key, nest["holeNumber"]), nest["nestId"]
            assert self.numbers.setdefault(number, nest_id) == nest_id
            assert self.numbers.setdefault(nest_id, number) == number

    async def check_words(self, view):
        for nest, timeline in view["holes"].items():
            said = self.said[nest]
            here = {p.id: said.states[p] for p in self.present(said.hotel) if p in said.states}
            assert {c["captureId"]: c["state"] for c in timeline["corrections"]} == here
            named = [brood for brood in timeline["broods"] if brood["species"]]
            kept = [one["species"] for one in (*named, *timeline["unmatched"])]
            assert sorted(kept) == sorted(said.species)
            for brood in named:
                assert years_of(brood, timeline) & said.species[brood["species"]]
            for note, years in said.notes.items():
                [subject] = (await self.admin.json(f"/api/note-subjects?ids={note}"))["subjects"]
                assert subject["nest"]["nestId"] == nest
                for brood in timeline["broods"] if years else ():
                    if brood["sealedOn"] == subject["sealedOn"]:
                        assert years_of(brood, timeline) & years
        for nest in view["season"]["nests"]:
            assert nest["nestId"] in self.said or not any(s["species"] for s in nest["spans"])

    def check_files(self):
        files = photo_files(self.hive)
        binned = [name for name in files if name.startswith("bin/")]
        rows = [row for view in self.views.values() for row in view["captures"]["captures"]]
        stored = sorted(f"{row['moduleId']}/{row['filename']}" for row in rows)
        assert stored == sorted(f"{photo.hotel}/{photo.name}" for photo in self.present())
        assert stored == [name for name in files if name not in binned]
        assert len(files) == len(self.photos)

    async def check_exports(self):
        nests, broods, edits = [await self.table(name) for name in ("nests", "broods", "edits")]
        totals = {m["moduleId"]: m for m in (await self.admin.json("/api/seasons"))["modules"]}
        for key, view in self.views.items():
            season = view["season"]
            assert totals[key]["totals"] == season["totals"]
            own = [row for row in nests if row["device_id"] == key]
            looks = Counter(row["look"] for row in own if row["is_current"] == "true")
            assert looks + Counter(holes=looks.total()) == Counter(season["totals"]["census"])
            assert sorted(
                (int(row["hole_number"]), row["sealed_on"], row["species"])
                for row in broods
                if row["device_id"] == key
            ) == sorted(
                (nest["holeNumber"], span["sealedOn"], span["species"] or "")
                for nest in season["nests"]
                for span in nest["spans"]
            )
            exported = [int(row["edit_id"]) for row in edits if row["device_id"] == key]
            assert exported == [edit["id"] for edit in self.logs[key]]

    async def check_rebuild(self):
        def rebuilt(tx):
            stored = tx.rows("FROM nest_changes ORDER BY ALL")
            tx.run("DELETE FROM nest_changes")
            for key in self.hotels:
                rebuild(tx, key, self.hive.app.core.zone)
            return stored, tx.rows("FROM nest_changes ORDER BY ALL")

        stored, fresh = await self.hive.store.write(rebuilt)
        assert stored == fresh


STEPS = [
    *(People.add_fitting, People.answer) * 2,
    People.add_odd,
    People.add_again,
    People.move,
    People.move_and_move_back,
    People.set_aside_and_take_back,
    People.call_new_and_take_back,
    People.call_replacement_and_take_back,
    People.give_to_another_part,
    People.redate,
    People.name_part,
    People.take_down_or_hang,
    People.correct,
    People.name_brood,
    People.write_note,
    People.delete,
    People.restore,
    People.delete_and_restore,
    People.delete_and_restore_hotel,
    People.restart,
]


@pytest.mark.parametrize("seed", SEEDS)
async def test_no_sequence_of_actions_changes_a_history_by_accident(model, start_station, seed):
    rng = random.Random(seed)
    people = People(await start_station(), model, rng)
    await people.begin()
    steps = [*rng.sample(STEPS, len(STEPS)), People.bring_everything_back]
    for count, step in enumerate(steps, 1):
        print(step.__name__)
        before = people.views
        await step(people)
        await people.check(before)
        await people.check_rebuild()
        if count % 5 == 0 or count == len(steps):
            await people.check_exports()
