"""The log of what people changed in a hotel's history, and who they were.

A route signs with `Signature.of(caller, clock)`, and the write that makes the change calls
`log_edit`. The log is only added to, and nothing is worked out from it.
"""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple, NewType

import msgspec

from hivehive.accounts.users import UserStatus
from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.web.access import Caller

# One of the constants below, `user:ID` or `link:LABEL`. A user's name is looked up when it is
# shown, so that it goes when the user is deleted.
Author = NewType("Author", str)
ADMIN_KEY = Author("key")
COMMAND = Author("command")
CAMERA = Author("camera")
INBOX = Author("inbox")
VISITOR = Author("visitor")

# Each kind has a text in assets/views/hotel/log/texts.js, and a row in docs/data-dictionary.md.
EditKind = Literal[
    "state",
    "state_undone",
    "species",
    "plug",
    "size_class",
    "width",
    "hole_added",
    "hole_removed",
    "hole_restored",
    "photo_dated",
    "photo_moved",
    "photo_placed",
    "photo_set_aside",
    "photo_deleted",
    "photo_restored",
    "photo_purged",
    "part_added",
    "part_named",
    "part_replaced",
    "part_merged",
    "part_taken_down",
    "part_hung",
    "hotel_deleted",
    "hotel_restored",
]


def author_of(caller: Caller) -> Author:
    if caller.via == "key":
        return COMMAND if caller.is_command else ADMIN_KEY
    return VISITOR if caller.user_id is None else Author(f"user:{caller.user_id}")


def link_author(label: str) -> Author:
    return Author(f"link:{label}")


class Signature(NamedTuple):
    """Who makes a change, and when."""

    author: Author
    at: datetime

    @classmethod
    def of(cls, caller: Caller, clock: Clock) -> "Signature":
        return cls(author_of(caller), clock.now())


class Edit(NamedTuple):
    """`photo` is a file name. `day` is that of the photo, or of the brood's first photo. `old`
    and `new` are the value before and after, with times in ISO 8601."""

    kind: EditKind
    nest_id: int | None = None
    photo: str | None = None
    day: date | None = None
    old: str | None = None
    new: str | None = None


def log_edit(tx: Tx, by: Signature, module_id: str, *edits: Edit) -> None:
    """Call it in the transaction that makes the change."""
    if not edits:
        return
    ids = [n for (n,) in tx.rows("SELECT nextval('edit_ids') FROM range(?)", len(edits))]
    shared = {"made_at": by.at, "author": by.author, "module_id": module_id}
    columns: dict[str, Sequence[object]] = {k: [v] * len(edits) for k, v in shared.items()}
    columns |= zip(Edit._fields, zip(*edits, strict=True), strict=True)
    tx.append("edits", {"id": ids, **columns})


def author_kind_sql(column: str) -> str:
    return f"split_part({column}, ':', 1)"


def author_name_sql(column: str) -> str:
    """A user's name or a link's label. Null for other kinds, and for a deleted user."""
    return f"""if(starts_with({column}, 'link:'), nullif({column}[6:], ''), (
        SELECT username FROM users u
        WHERE 'user:' || u.id = {column} AND u.status != {UserStatus.DELETED:d}))"""


class AuthorView(msgspec.Struct):
    """Only a `user` or a `link` has a `name`. Visitors get none, and a deleted user has none."""

    kind: Literal["user", "link", "key", "command", "camera", "inbox", "visitor"]
    name: str | None


def author_views(db: Db, authors: Iterable[str | None], caller: Caller) -> dict[str, AuthorView]:
    rows = db.rows(
        f"""SELECT author, {author_kind_sql("author")}, {author_name_sql("author")}
            FROM unnest(?::VARCHAR[]) given(author)""",
        list(set(filter(None, authors))),
    )
    return {
        key: AuthorView(kind, name if caller.is_logged_in else None) for key, kind, name in rows
    }
