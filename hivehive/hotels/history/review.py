"""The review: the holes that wait for a person's word, and a whole sheet of answers at once."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Invalid, NotFound
from hivehive.core.store import Store
from hivehive.hotels.edits import Edit, Signature, log_edit
from hivehive.hotels.events import NestsRevised
from hivehive.hotels.history.changes import id_list, revise
from hivehive.hotels.history.corrections import mark_as_proven, remove_holes, store_states
from hivehive.hotels.history.holes import History, find_frame, plain_histories
from hivehive.hotels.history.wire import CaptureId, Input, NestName, Shape
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.terms import nest_number
from hivehive.vision.holes import State
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route

MAX_ANSWERS = 2000
MAX_CACHED_LISTS = 8

Reason = Literal["unconfirmed", "guess", "uncertain"]
Verdict = Literal["newly_sealed", "opened", "sealed", "empty", "not_a_hole"]

# The state in the photo, and whether it holds for the photos before it too.
_CORRECTIONS: dict[Verdict, tuple[State, bool]] = {
    "newly_sealed": ("sealed", False),
    "opened": ("empty", False),
    "sealed": ("sealed", True),
    "empty": ("empty", True),
}


class ReviewQuery(Shape):
    module_id: str | None = None
    limit: Annotated[int, Meta(ge=1, le=1000)] = 50


class ReviewItem(NestName):
    """The station takes it for `state` in the photo `captureId`. That is a change which is still
    `unconfirmed`, or a `guess` at a plug whose hole was never seen open, or it is `uncertain`."""

    reason: Reason
    state: State
    confidence: float
    before_date: date | None
    date: date
    capture_id: int
    filename: str
    snip_filename: str
    before_filename: str | None
    before_snip: str | None


class ReviewList(Shape):
    """`total` counts beyond the limit, but not the holes that are `tooSmall` to tell.

    The oldest unconfirmed change has waited since `unconfirmedSince`.
    """

    items: list[ReviewItem]
    total: int
    too_small: int
    unconfirmed_since: date | None


class ReviewAnswer(Input):
    """`newly_sealed` and `opened` record a change. `sealed` and `empty` say that there was none,
    as the hole was like this in the photos before."""

    nest_id: str
    capture_id: CaptureId
    verdict: Verdict


class ReviewAnswers(Input):
    answers: Annotated[list[ReviewAnswer], Meta(max_length=MAX_ANSWERS)]


class Reviewed(Shape):
    """An answer is `outdated` if its photo or hole is gone, or if someone has spoken of that hole
    in this photo or a later one. It changes nothing."""

    saved: int
    outdated: int


class ReviewRoutes(RouteGroup):
    title = "Nests and seasons"

    def __init__(self, store: Store, clock: Clock, register: HotelRegister) -> None:
        self._store = store
        self._clock = clock
        self._register = register
        self._cache = store.cache(MAX_CACHED_LISTS)

    @route("GET", "/api/nest-reviews", access=Access.PUBLIC)
    async def reviews(self, query: ReviewQuery) -> ReviewList:
        """The holes that a person could settle, in one hotel or in all."""
        hotel = self._register.find(query.module_id) if query.module_id else None
        if query.module_id and not hotel:
            raise NotFound("Module not found")
        items, too_small = await self._cache.read(_questions, hotel.id if hotel else None)
        since = min((item.date for item in items if item.reason == "unconfirmed"), default=None)
        return ReviewList(items[: query.limit], len(items), too_small, since)

    @route("POST", "/api/nest-reviews", access=Access.EDITOR)
    async def answer(self, body: ReviewAnswers, caller: Caller) -> Reviewed:
        """Answer for many holes in one transaction. To send the same again changes nothing."""
        answers = {nest_number(answer.nest_id): answer for answer in body.answers}
        if len(answers) < len(body.answers):
            raise Invalid("A hole can have only one answer")
        by = Signature.of(caller, self._clock)
        saved = await self._store.write(lambda tx: _store_answers(tx, answers, by))
        return Reviewed(saved, len(answers) - saved)


class _Photo(NamedTuple):
    capture_id: int
    filename: str
    day: date


def _questions(db: Db, module_id: str | None) -> tuple[list[ReviewItem], int]:
    """The items in order, and the number of holes that are too small to ask about."""
    rows = db.rows(
        """SELECT id FROM shown_nests n LEFT JOIN nest_states s ON s.nest_id = n.id
           WHERE is_current AND coalesce(module_id = ?, true)
               AND (pending IS NOT NULL OR status IS DISTINCT FROM 'empty')""",
        module_id,
    )
    histories = plain_histories(db, [number for (number,) in rows])
    asked = {history.id: history for history in histories if _reason(history)}
    shown = _newest_clear_photos(db, [n for n, history in asked.items() if not history.pending])
    shown |= {n: history.pending.capture_id for n, history in asked.items() if history.pending}
    earlier = {n: _earlier_photo(history) for n, history in asked.items()}
    sql = f"""SELECT capture_id, filename, day FROM analyses
              WHERE capture_id IN {id_list({*shown.values(), *filter(None, earlier.values())})}"""
    photos: dict[int | None, _Photo] = {row[0]: _Photo(*row) for row in db.rows(sql)}
    items, too_small = [], 0
    for number, confidence, is_small in db.rows(
        """SELECT nest_id, round(confidence::DOUBLE, 3), is_small FROM detections
           JOIN (SELECT unnest(?::INT[]) AS nest_id, unnest(?::BIGINT[]) AS capture_id)
               USING (nest_id, capture_id)""",
        list(shown),
        list(shown.values()),
    ):
        if is_small and not asked[number].changes:
            too_small += 1
        else:
            after, before = photos[shown[number]], photos.get(earlier[number])
            items.append(_item(asked[number], confidence, after, before))
    order = get_args(Reason)
    items.sort(key=lambda i: (order.index(i.reason), i.module_id, i.hole_number or 0, i.nest_id))
    return items, too_small


def _reason(history: History) -> Reason | None:
    if history.pending:
        return "unconfirmed"
    return "guess" if history.is_guess else None if history.changes else "uncertain"


def _earlier_photo(history: History) -> int | None:
    """The last photo before a change, or the first of a guessed plug."""
    if history.pending:
        return history.pending.previous_capture_id
    return history.changes[0].capture_id if history.changes else None


def _newest_clear_photos(db: Db, nest_ids: Sequence[int]) -> dict[int, int]:
    """By nest. A photo in which the hole is hidden serves only if it is hidden in all."""
    sql = f"""SELECT nest_id, arg_max(capture_id, (log_odds IS NOT NULL, taken_at, capture_id))
              FROM detections ANTI JOIN nest_corrections USING (nest_id, capture_id)
              WHERE nest_id IN {id_list(nest_ids)}
                  AND capture_id IN (SELECT capture_id FROM analyses WHERE quality = 'good')
              GROUP BY nest_id"""
    return dict(db.rows(sql))


def _item(history: History, confidence: float, after: _Photo, before: _Photo | None) -> ReviewItem:
    if before and not history.pending and before.day >= after.day:
        before = None
    return ReviewItem(
        **history.name(),
        reason=_reason(history) or "uncertain",
        state=history.changes[-1].state if history.changes else "undetermined",
        confidence=confidence,
        date=after.day,
        capture_id=after.capture_id,
        filename=after.filename,
        snip_filename=history.snip(after.filename),
        before_date=before.day if before else None,
        before_filename=before.filename if before else None,
        before_snip=history.snip(before.filename) if before else None,
    )


def _store_answers(tx: Tx, answers: dict[int, ReviewAnswer], by: Signature) -> int:
    """Gives how many were not outdated. Each is about the photo that its author saw, so it stays
    true when a newer one has come."""
    by_photo: defaultdict[tuple[str, int], dict[int, Verdict]] = defaultdict(dict)
    for module_id, capture_id, number in tx.rows(
        """SELECT module_id, capture_id, nest_id FROM detections d
           JOIN (SELECT unnest(?::INT[]) AS nest_id, unnest(?::BIGINT[]) AS capture_id)
               USING (nest_id, capture_id)
           JOIN nests n ON n.id = nest_id AND NOT removed
           WHERE NOT EXISTS (FROM nest_corrections c WHERE c.nest_id = d.nest_id AND (
               c.capture_id = d.capture_id
               OR c.taken_at > d.taken_at AND c.state != 'undetermined'))
           ORDER BY ALL""",
        list(answers),
        [answer.capture_id for answer in answers.values()],
    ):
        by_photo[module_id, capture_id][number] = answers[number].verdict
    edits: defaultdict[str, list[Edit]] = defaultdict(list)
    for (module_id, capture_id), verdicts in by_photo.items():
        frame = find_frame(tx, module_id, capture_id)
        states = {n: _CORRECTIONS[said] for n, said in verdicts.items() if said in _CORRECTIONS}
        edits[module_id] += remove_holes(tx, frame, [n for n in verdicts if n not in states])
        edits[module_id] += store_states(tx, frame, states, by)
    for module_id, made in edits.items():
        log_edit(tx, by, module_id, *made)
        tx.publish(NestsRevised(module_id))
    answered = [number for verdicts in by_photo.values() for number in verdicts]
    mark_as_proven(tx, answered)
    revise(tx, answered)
    return len(answered)
