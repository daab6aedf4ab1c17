"""What a note is about: its hotel, its hole and its brood, by the names that people know."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, tzinfo

from hivehive.core.db import Db, Tx
from hivehive.core.wording import LANGUAGES
from hivehive.hotels.history.broods import Brood, broods_of, record_of
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.holes import nest_names
from hivehive.hotels.history.wire import NestName, Shape
from hivehive.hotels.terms import hole_name
from hivehive.records.schema import Condition
from hivehive.vision.holes import BEE_TYPES

NOTES = "record_note"
# In `brood_record_id`, where null means that nobody has looked yet.
NO_BROOD = 0


class NoteSubject(Shape):
    """What has been deleted is null. `sealedOn` is the first day of the note's brood."""

    note_id: int
    hotel: str | None
    nest: NestName | None
    sealed_on: date | None
    photo: str | None

    def words(self) -> Iterator[str]:
        if self.hotel:
            yield self.hotel
        if nest := self.nest:
            by_size = nest.named_by_size
            yield hole_name(nest.hole_number, nest.bee_type, nest.nest_index, is_by_size=by_size)
        if self.sealed_on:
            yield f"brood first seen on {self.sealed_on}"
        if self.photo:
            yield f"photo {self.photo}"


def subjects_of(db: Db, note_ids: Collection[int]) -> dict[int, NoteSubject]:
    rows = db.rows(
        f"""SELECT n.id, coalesce(s.display_name, s.name), n.nest_id,
                coalesce(m.sealed_on, r.days[1]), filename
            FROM {NOTES} n LEFT JOIN subjects s ON s.id = n.module_id
            LEFT JOIN captures c ON c.id = n.capture_id
            LEFT JOIN brood_records r ON r.id = brood_record_id
            LEFT JOIN brood_matches m ON m.record_id = brood_record_id
            WHERE n.id IN {id_list(note_ids)}"""
    )
    names = nest_names(db, {nest for _, _, nest, *_ in rows if nest})
    return {n: NoteSubject(n, hotel, names.get(nest), *rest) for n, hotel, nest, *rest in rows}


def subject_contains(word: str) -> Condition:
    """The word stands in the name of a note's hotel, or in its hole's in any language."""
    names = [
        " ".join(hole_name(0, size, 0, is_by_size=by_size).render(to) for to in LANGUAGES)
        for size, by_size in [(BEE_TYPES[0], False), *((size, True) for size in BEE_TYPES)]
    ]
    plain, *of_sizes = (name.replace(" 0", "") for name in names)
    return Condition(
        """module_id IN (
               SELECT id FROM subjects
               WHERE contains(lower(coalesce(display_name, name)), lower(?)))
           OR nest_id IN (SELECT id FROM nests WHERE contains(lower(if(
               hole_number IS NULL OR layout_id IN (FROM four_size_blocks),
               concat_ws(' ', list_extract(?, list_position(?, bee_type)), nest_index),
               concat_ws(' ', ?, hole_number))), lower(?)))""",
        (word, of_sizes, list(BEE_TYPES), plain, word),
    )


def tie_to_broods(tx: Tx, zone: tzinfo) -> None:
    """Give each note on a hole its brood, once. From then on it goes wherever that brood goes."""
    notes = tx.rows(
        f"""SELECT n.id, nest_id, taken_at, created_at
            FROM {NOTES} n LEFT JOIN captures c ON c.id = capture_id
            WHERE nest_id IS NOT NULL AND brood_record_id IS NULL"""
    )
    if not notes:
        return
    broods = broods_of(tx, {nest_id for _, nest_id, *_ in notes})
    records: dict[Brood | None, int] = {None: NO_BROOD}
    for note_id, nest_id, taken_at, written_at in notes:
        day = (taken_at or written_at).astimezone(zone).date()
        brood = _meant(broods[nest_id], day, is_photo=taken_at is not None)
        if brood not in records:
            records[brood] = record_of(tx, nest_id, brood, day)
        tx.run(f"UPDATE {NOTES} SET brood_record_id = ? WHERE id = ?", records[brood], note_id)


def _meant(broods: Sequence[Brood], day: date, *, is_photo: bool) -> Brood | None:
    """The one that was in the hole on that day, or came later that year. A note that names no
    photo may also look back on the last one."""
    begun = [brood for brood in broods if brood.sealed_on <= day]
    if begun and day <= (begun[-1].opened_on or day):
        return begun[-1]
    coming = [brood for brood in broods[len(begun) :] if brood.sealed_on.year == day.year]
    return next(iter(coming if is_photo else [*coming, *begun[-1:]]), None)
