"""Flash cards. A card is a note or a term, and every user has a schedule of their own."""

from datetime import datetime, time, timedelta
from enum import IntEnum
from typing import NamedTuple

import msgspec

from hivehive.core.errors import Invalid
from hivehive.notebook.dictionary import dictionary_map, term
from hivehive.notebook.notes import note, note_map
from hivehive.records.columns import Column, OnDelete, Type
from hivehive.records.core_plugin import OWNER
from hivehive.records.models import NoOptions, Operation, Plugin, RecordModel
from hivehive.records.records import RecordChange, Records
from hivehive.records.schema import READ_ONLY, Row

PASSING_GRADE = 3
MAX_INTERVAL_DAYS = 1825
_LOWEST_EASE, _HIGHEST_EASE = 130, 260


class Schedule(NamedTuple):
    """One card's state in SM-2. `interval` is in days, and `ef` is the ease factor."""

    repetitions: int = 0
    interval: int = 0
    ef_times_100: int = 250

    def after(self, grade: int) -> "Schedule":
        """A grade runs from 0 (forgotten) to 5 (known at once)."""
        if grade < PASSING_GRADE:
            return Schedule(0, 1, self.ef_times_100)
        grown = min((self.interval * self.ef_times_100 + 50) // 100, MAX_INTERVAL_DAYS)
        interval = {0: 1, 1: 6}.get(self.repetitions, grown)
        shortfall = 5 - grade
        ease = self.ef_times_100 + 10 - shortfall * (8 + 2 * shortfall)
        return Schedule(self.repetitions + 1, interval, max(_LOWEST_EASE, min(ease, _HIGHEST_EASE)))


MAX_SESSION_CARDS = 100


class Algorithm(IntEnum):
    SM2 = 2


class ReviewScope(IntEnum):
    DUE_ONLY = 0
    NEW_ONLY = 1
    DUE_AND_NEW = 2
    ALL = 3  # Practice, which changes no schedule.


class Deck(msgspec.Struct):
    """`field` is what a session calls this deck's id: map_id or dictionary_map_id."""

    field: str
    id: int
    name: str
    language: str | None
    cards: int
    due: int
    new: int
    next_review: datetime | None


class _CardKind(NamedTuple):
    deck: RecordModel
    deck_field: str
    card: RecordModel
    card_field: str
    back: str

    def cards_sql(self) -> str:
        """Every card that has a back, with the schedule of the user who is its parameter."""
        return f"""SELECT c.id, c.{self.deck_field} AS deck_id, s.next_review
                   FROM {self.card.table} c LEFT JOIN {state.table} s
                       ON s.{self.card_field} = c.id AND s.user_id = ?
                   WHERE trim(c.{self.back}) != ''"""


_TERMS = _CardKind(dictionary_map, "dictionary_map_id", term, "dictionary_term_id", "definition")
_NOTES = _CardKind(note_map, "map_id", note, "note_id", "content")
_KINDS = (_TERMS, _NOTES)
_ALGORITHM = Column("algorithm", Type.INTEGER, fixed=True, default=2, choices=tuple(Algorithm))


def _part_of(name: str, model: RecordModel) -> Column:
    return Column(name, Type.INTEGER, fixed=True, references=model.name, on_delete=OnDelete.CASCADE)


_CARD = [_part_of(kind.card_field, kind.card) for kind in _KINDS]
_WITHOUT_UPDATE = (*READ_ONLY, Operation.CREATE, Operation.DELETE)

session = RecordModel(
    "r_session",
    [
        OWNER,
        *(_part_of(kind.deck_field, kind.deck) for kind in _KINDS),
        _ALGORITHM,
        Column("scope", Type.INTEGER, fixed=True, default=2, choices=tuple(ReviewScope)),
        Column("selected_items", Type.TEXTAREA, readonly=True),
    ],
    operations=_WITHOUT_UPDATE,
    owner="user_id",
)

review = RecordModel(
    "r_review",
    [
        OWNER,
        Column(
            "r_session_id",
            Type.INTEGER,
            fixed=True,
            references="r_session",
            on_delete=OnDelete.CLEAR,
        ),
        *_CARD,
        _ALGORITHM,
        Column("grade", Type.INTEGER, mandatory=True, fixed=True, minimum=0, maximum=5),
        Column("review_date", Type.DATETIME, fixed=True),
    ],
    operations=_WITHOUT_UPDATE,
    owner="user_id",
)

state = RecordModel(
    "r2_state",
    [
        OWNER,
        *_CARD,
        *(
            Column(name, Type.INTEGER, readonly=True)
            for name in (*Schedule._fields, "last_quality")
        ),
        Column("last_review", Type.DATETIME, readonly=True),
        Column("next_review", Type.DATETIME, readonly=True),
    ],
    operations=(*READ_ONLY, Operation.DELETE),
    owner="user_id",
)


@session.validator(Operation.CREATE)
def names_one_deck_at_most(change: RecordChange) -> None:
    if all(change.row[kind.deck_field] is not None for kind in _KINDS):
        raise Invalid("A session takes a map_id or a dictionary_map_id, not both.")


@session.before(Operation.CREATE)
def select_cards(change: RecordChange) -> None:
    """The longest overdue come first, then the new. Without a deck, every note counts."""
    row, records = change.row, change.records
    kind = _NOTES if row[_TERMS.deck_field] is None else _TERMS
    wanted = {
        ReviewScope.DUE_ONLY: "is_due",
        ReviewScope.NEW_ONLY: "next_review IS NULL",
        ReviewScope.DUE_AND_NEW: "is_due IS NOT FALSE",
        ReviewScope.ALL: "true",
    }[row["scope"]]
    cards = records.db.rows(
        f"""SELECT id, next_review < ? AS is_due FROM ({kind.cards_sql()})
            WHERE deck_id = coalesce(?, deck_id) AND {wanted}
            ORDER BY next_review NULLS LAST, id LIMIT {MAX_SESSION_CARDS}""",
        _end_of_today(records),
        row["user_id"],
        row[kind.deck_field],
    )
    row["selected_items"] = msgspec.json.encode([card_id for card_id, _ in cards]).decode()


@session.action("list", "Count the cards of each deck", gives=list[Deck])
def decks(records: Records, _: Row, __: NoOptions) -> list[Deck]:
    """Every glossary and map, with how many of its cards are due or new for the caller."""
    return [
        deck
        for kind in _KINDS
        for deck in records.db.all(
            Deck,
            f"""SELECT '{kind.deck_field}' AS field, d.id, d.name,
                       {"d.language" if kind is _TERMS else "NULL"} AS language,
                       count(c.id) AS cards, count(c.id) FILTER (next_review < ?) AS due,
                       count(c.id) FILTER (next_review IS NULL) AS new,
                       min(next_review) AS next_review
                FROM {kind.deck.table} d LEFT JOIN ({kind.cards_sql()}) c ON c.deck_id = d.id
                GROUP BY ALL ORDER BY d.id""",
            _end_of_today(records),
            records.caller.user_id,
        )
    ]


@review.validator(Operation.CREATE)
def names_one_card(change: RecordChange) -> None:
    if sum(change.row[kind.card_field] is not None for kind in _KINDS) != 1:
        raise Invalid("A review takes either a note_id or a dictionary_term_id.")


@review.before(Operation.CREATE)
def date_review(change: RecordChange) -> None:
    now = change.records.now
    change.row["review_date"] = min(change.row["review_date"] or now, now)


@review.after(Operation.CREATE)
def reschedule(change: RecordChange) -> None:
    row, records = change.row, change.records
    if (
        row["r_session_id"]
        and records.get(session, row["r_session_id"])["scope"] == ReviewScope.ALL
    ):
        return
    key = {name: row[name] for name in ("user_id", *(kind.card_field for kind in _KINDS))}
    found = records.find(state, **key)
    known = Schedule(*(found[0][name] for name in Schedule._fields)) if found else Schedule()
    schedule = known.after(row["grade"])
    values = schedule._asdict() | {
        "last_quality": row["grade"],
        "last_review": row["review_date"],
        "next_review": row["review_date"] + timedelta(days=schedule.interval),
    }
    if found:
        records.update(state, found[0], values)
    else:
        records.create(state, key | values)


def _end_of_today(records: Records) -> datetime:
    """A card is due all day, so that yesterday's noon lesson can be reviewed this morning."""
    now = records.local_now
    return datetime.combine(now.date() + timedelta(days=1), time(), now.tzinfo)


PLUGIN = Plugin("repetition", "Repetition", (session, review, state))
