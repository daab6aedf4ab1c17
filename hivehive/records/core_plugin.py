"""The plugin that every station has: its users, and the history of every write."""

import msgspec

from hivehive.accounts.users import USER_ROLES, User, Users, UserStatus, erased_name
from hivehive.accounts.wire import MAX_PROFILE_CHARS
from hivehive.core.db import Db, Tx
from hivehive.core.folder import MEGABYTE
from hivehive.core.services import Core
from hivehive.records.columns import Column, Type
from hivehive.records.models import Operation, Plugin, RecordModel
from hivehive.records.records import HISTORY, RecordChange, Records
from hivehive.records.schema import READ_ONLY, Schema
from hivehive.web.access import Role

USER = "user"
# For a model whose records are each one user's own; the engine fills it in.
OWNER = Column("user_id", Type.INTEGER, fixed=True, hidden=True, references=USER)
# For a model whose records bear their writer's name, which goes when that user is deleted.
AUTHOR = Column("author", Type.TEXT, readonly=True)
_SIGNED = '"author":"([^"]*)"'
_PERSONAL = ("username", "email", "display_name", "profile_text", "last_login")

history = RecordModel(
    HISTORY,
    [
        Column("user_id", Type.INTEGER, readonly=True, references=USER),
        Column("table_name", Type.TEXT, readonly=True),
        Column("record_id", Type.INTEGER, readonly=True),
        Column(
            "operation",
            Type.INTEGER,
            readonly=True,
            choices=tuple(operation for operation in Operation if operation.writes),
        ),
        Column("data_json", Type.TEXTAREA, readonly=True),
        Column("reason", Type.TEXT, readonly=True),
    ],
    operations=READ_ONLY,
    owner="user_id",
    shown_to_admins=True,
)


def core_plugin(users: Users) -> Plugin:
    """The accounts own the table of users and its rules, so every write is handed to them."""
    user = RecordModel(
        USER,
        [
            Column("username", Type.TEXT, mandatory=True, unique=True, max_length=64),
            Column("password_hash", Type.TEXT, internal=True),
            Column("display_name", Type.TEXT),
            Column("email", Type.TEXT, unique=True),
            Column("profile_text", Type.TEXTAREA, max_length=MAX_PROFILE_CHARS),
            Column("role", Type.INTEGER, mandatory=True, choices=USER_ROLES),
            Column("status", Type.INTEGER, mandatory=True, choices=tuple(UserStatus)),
            Column("last_login", Type.DATETIME, readonly=True),
        ],
        title_column="username",
        operations=(Operation.READ, Operation.UPDATE, Operation.DELETE, Operation.LIST),
        roles={Operation.DELETE: Role.ADMIN},
        owner="id",
        shown_to_admins=True,
        table="users",
    )

    @user.instead_of(Operation.UPDATE)
    def change_user(change: RecordChange) -> None:
        changes = {name: value for name, value in change.row.items() if change.touches(name)}
        users.change(change.records.tx, change.records.caller, change.row["id"], **changes)

    @user.instead_of(Operation.DELETE)
    def retire_user(change: RecordChange) -> None:
        """The record stays, as the history refers to it."""
        tx, caller = change.records.tx, change.records.caller
        users.change(tx, caller, change.row["id"], status=int(UserStatus.DELETED))

    @user.after(Operation.UPDATE, Operation.DELETE)
    def erase_if_deleted(change: RecordChange) -> None:
        stored = users.stored(change.records.tx, change.row["id"])
        if stored.status == UserStatus.DELETED:
            change.row |= msgspec.structs.asdict(erase_user(change.records, users, stored))

    return Plugin("core", "Core", (user, history))


def erase_user(records: Records, users: Users, user: User) -> User:
    """Take a deleted user's names and profile out of every record and its history.

    What they wrote stays. It is theirs if the history says so, or else if it bears their name.
    """
    tx, erased = records.tx, users.erase(records.tx, user.id)
    of_user = f"table_name = '{USER}' AND record_id = {user.id}"
    earlier = tx.rows(f"SELECT data_json ->> 'username' FROM {history.table} WHERE {of_user}")
    names = [user.username, *{name for (name,) in earlier}]
    profile = {name: getattr(erased, name) for name in _PERSONAL}
    sql = f"UPDATE {history.table} SET data_json = json_merge_patch(data_json, ?) WHERE {of_user}"
    tx.run(sql, msgspec.json.encode(profile).decode())
    for model in records.models.values():
        if AUTHOR in model.fields:
            _sign_anew(tx, model, erased, names)
    return erased


def _sign_anew(tx: Tx, model: Schema, user: User, old_names: list[str]) -> None:
    of_model = f"table_name = '{model.name}'"
    made = f"""SELECT record_id FROM {history.table}
               WHERE {of_model} AND operation = {Operation.CREATE:d}"""

    def is_theirs(key: str, author: str) -> str:
        return f"""({key} IN ({made} AND user_id = {user.id})
                    OR {key} NOT IN ({made}) AND list_contains($2, {author}))"""

    sql = f"UPDATE {model.table} SET author = $1 WHERE {is_theirs('id', 'author')}"
    tx.run(sql, user.username, old_names)
    # In JSON a quote within a text is escaped, so the pattern can match only the field itself.
    author = f"regexp_extract(data_json, '{_SIGNED}', 1)"
    sql = f"""UPDATE {history.table} SET data_json = regexp_replace(data_json, '{_SIGNED}', $1)
              WHERE {of_model} AND {is_theirs("record_id", author)}"""
    tx.run(sql, f'"author":"{user.username}"', old_names)


def erase_deleted_users(records: Records, users: Users) -> None:
    """Those whom an older release deleted, or whose names a restore has brought back."""
    for user in records.tx.all(User, "FROM users WHERE status = ?", int(UserStatus.DELETED)):
        if user.username != erased_name(user.id):
            erase_user(records, users, user)


TRIM_EVERY_S = 3600
# What an entry takes beside its copy of the record.
ENTRY_BYTES = 100


class HistoryLimit:
    """Limits the history's size for each user, so nobody can push another's entries out."""

    def __init__(self, core: Core) -> None:
        self._store = core.store
        self._counters = core.counters
        self._bytes_per_user = core.storage.notebook_history_mb * MEGABYTE

    async def trim(self) -> None:
        """Delete the oldest entries of everyone who is past their share."""
        if excess := await self._store.read(self._excess):
            dropped = await self._store.write(lambda tx: _drop(tx, excess))
            self._counters.add("history_entries_dropped", dropped)

    def _excess(self, db: Db) -> dict[int | None, int]:
        """By user, the id of the newest entry that does not fit."""
        sql = f"""SELECT user_id, max(id) FROM (
                      SELECT user_id, id, sum(strlen(data_json) + {ENTRY_BYTES})
                          OVER (PARTITION BY user_id ORDER BY id DESC) AS held
                      FROM {history.table})
                  WHERE held > ? GROUP BY user_id"""
        return dict(db.rows(sql, self._bytes_per_user))


def _drop(tx: Tx, excess: dict[int | None, int]) -> int:
    sql = f"DELETE FROM {history.table} WHERE user_id IS NOT DISTINCT FROM ? AND id <= ?"
    return sum(tx.value(sql, user_id, last_id) for user_id, last_id in excess.items())
