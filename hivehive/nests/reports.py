"""A season's summary, a nest's timeline, recent changes and the list for review."""

from collections.abc import Sequence
from itertools import groupby

from hivehive.core.db import Db
from hivehive.nests import wire
from hivehive.nests.contract import SHOWN_HOLES
from hivehive.nests.history import id_list, stored_corrections
from hivehive.nests.status import MIN_CONFIDENCE
from hivehive.nests.stories import (
    Story,
    change_views,
    changes_in,
    removed_stories,
    shown_stories,
    story_of,
)
from hivehive.vision.holes import BEE_TYPES


def recent_changes(db: Db, module_id: str | None, limit: int) -> list[wire.ChangeView]:
    changes = changes_in(shown_stories(db, module_id), None)
    # A change in a block that has been replaced will never be confirmed.
    changes = [(story, change) for story, change in changes if change.is_event or story.is_current]
    return change_views(db, changes[::-1][:limit])


def seasons(db: Db, year: int | None) -> wire.Seasons:
    stories = shown_stories(db, None)
    modules = [
        wire.ModuleTotals(module_id, _totals(list(of_module), year))
        for module_id, of_module in groupby(stories, key=lambda story: story.module_id)
    ]
    return wire.Seasons(year, _totals(stories, year), modules)


def season(db: Db, module_id: str, year: int | None) -> wire.Season:
    layouts = db.all(
        wire.LayoutView,
        """SELECT id, is_current AS current, first_at AS first_seen_at, last_at AS last_seen_at
           FROM shown_layouts WHERE module_id = ? ORDER BY last_at DESC, id DESC""",
        module_id,
    )
    sql = "SELECT DISTINCT layout_id, year(day) FROM analyses WHERE module_id = ?"
    years_seen = db.rows(sql, module_id)
    seen = {layout_id for layout_id, seen_in in years_seen if year in (None, seen_in)} - {None}
    stories = shown_stories(db, module_id)
    return wire.Season(
        module_id=module_id,
        year=year,
        years=sorted({row[1] for row in years_seen}),
        totals=_totals(stories, year),
        by_bee_type={
            bee_type: _totals([story for story in stories if story.bee_type == bee_type], year)
            for bee_type in BEE_TYPES
        },
        layouts=layouts,
        nests=[s.view(year) for s in stories if s.is_current or s.layout_id in seen],
        removed_nests=[story.view(year) for story in removed_stories(db, module_id)],
        changes=change_views(db, changes_in(stories, year)),
    )


def timeline(db: Db, number: int, year: int | None = None) -> wire.Timeline:
    story = story_of(db, number)
    rows = db.dicts(
        f"""SELECT filename, day AS date, state, confidence, corrected, capture_id,
                count(*) OVER (PARTITION BY day) AS photos
            FROM {SHOWN_HOLES} WHERE nest_id = ? AND coalesce(year(day) = ?, true)
            QUALIFY 1 = row_number() OVER (PARTITION BY day ORDER BY state = 'undetermined',
                NOT corrected, confidence < {MIN_CONFIDENCE}, taken_at DESC, capture_id DESC)
            ORDER BY day""",
        number,
        year,
    )
    return wire.Timeline(
        nest=story.view(year),
        changes=change_views(db, changes_in([story], year)),
        days=[wire.DayView(snip_filename=story.snip(row.pop("filename")), **row) for row in rows],
        corrections=[
            wire.CorrectionView(c.id, c.capture_id, c.day, c.state, c.retroactive, c.made_at)
            for c in stored_corrections(db, [number])[number]
        ],
    )


def reviews(db: Db, module_id: str | None, limit: int) -> list[wire.ReviewItem]:
    """Unconfirmed changes, then what the newest good photo leaves in doubt."""
    stories = {story.id: story for story in shown_stories(db, module_id) if story.is_current}
    pending = [(story, story.pending) for story in stories.values() if story.pending]
    changes = dict(zip((s.id for s, _ in pending), change_views(db, pending), strict=True))
    newest = db.rows(
        """SELECT max(capture_id) FROM analyses a JOIN shown_layouts l ON l.id = layout_id
           WHERE is_current AND taken_at = last_at GROUP BY l.id"""
    )
    newest_ids = {capture_id for (capture_id,) in newest}
    capture_ids = newest_ids | {change.capture_id for change in changes.values()}
    items = []
    for number, filename, state, confidence, day, capture_id in db.rows(
        f"""SELECT nest_id, filename, state, confidence, day, capture_id FROM {SHOWN_HOLES}
            WHERE capture_id IN {id_list(capture_ids)} AND NOT corrected
            ORDER BY taken_at DESC, nest_id"""
    ):
        story, change = stories.get(number), changes.get(number)
        if story is None or capture_id not in ({change.capture_id} if change else newest_ids):
            continue
        if change or confidence < MIN_CONFIDENCE or story.status is None:
            items.append(
                wire.ReviewItem(
                    **story.name(),
                    reason="unconfirmed" if change else "uncertain",
                    state=state,
                    confidence=confidence,
                    date=day,
                    capture_id=capture_id,
                    snip_filename=story.snip(filename),
                    before_snip=change.before_snip if change else None,
                )
            )
    return sorted(items, key=lambda item: item.reason != "unconfirmed")[:limit]


def _totals(stories: Sequence[Story], year: int | None) -> wire.Totals:
    current = [story for story in stories if story.is_current]
    events = [change for _, change in changes_in(stories, year) if change.is_event]
    sealings = [change.day for change in events if change.state == "sealed"]
    return wire.Totals(
        nests=len(current),
        sealed=sum(story.status == "sealed" for story in current),
        empty=sum(story.status == "empty" for story in current),
        unconfirmed=sum(story.pending is not None for story in current),
        sealings=len(sealings),
        openings=len(events) - len(sealings),
        first_sealing=min(sealings, default=None),
        last_sealing=max(sealings, default=None),
    )
