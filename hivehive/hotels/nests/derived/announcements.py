"""Telling the rest of the station of a sealing or an opening, once."""

from collections.abc import Sequence
from datetime import date, timedelta, tzinfo

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.hotels.nests import terms
from hivehive.hotels.nests.derived.rules import StatusChange
from hivehive.hotels.nests.events import NestChanged

# A change confirmed longer ago than this, as in an imported folder, is no news.
NEWS_FOR = timedelta(days=3)


def withdraw_announcements(tx: Tx, module_id: str) -> None:
    """After photos have left or moved: what was told reaches no further than what remains.

    A change that now waits for its second day again stays told.
    """
    tx.run(
        """UPDATE nests SET announced_until = (
               SELECT least(announced_until, max(coalesce(confirmed_day, day + 1)))
               FROM nest_changes WHERE nest_id = id AND previous_day IS NOT NULL
               HAVING count(*) > 0)
           WHERE module_id = ? AND announced_until IS NOT NULL""",
        module_id,
    )


class Announcer:
    def __init__(self, clock: Clock, zone: tzinfo) -> None:
        self._clock = clock
        self._zone = zone

    def announce(self, tx: Tx, events: Sequence[StatusChange]) -> None:
        """Publish those newly confirmed changes that are recent and were never told before."""
        oldest = self._clock.now().astimezone(self._zone).date() - NEWS_FOR
        for change in events:
            if not change.previous_day or (change.confirmed_day or date.min) < oldest:
                continue
            for module_id, bee_type, index, *plain_name in tx.rows(
                """SELECT module_id, bee_type, nest_index, hole_number,
                       layout_id IN (FROM four_size_blocks)
                   FROM shown_nests
                   WHERE id = ? AND coalesce(announced_until <= ?, true)""",
                change.nest_id,
                change.day,
            ):
                sql = "UPDATE nests SET announced_until = ? WHERE id = ?"
                tx.run(sql, change.confirmed_day, change.nest_id)
                name = (module_id, terms.nest_id(change.nest_id), bee_type, index)
                kind = terms.change_kind(change.state)
                tx.publish(NestChanged(*name, kind, change.previous_day, change.day, *plain_name))
