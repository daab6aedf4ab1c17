"""The plugin that every station has: its users, and the history of every write."""

from hivehive.accounts.users import USER_ROLES, Users, UserStatus
from hivehive.accounts.wire import MAX_PROFILE_CHARS
from hivehive.core.db import Db, Tx
from hivehive.core.folder import MEGABYTE
from hivehive.core.services import Core
from hivehive.records.columns import Column, Type
from hivehive.records.models import Operation, Plugin, RecordModel
from hivehive.records.records import HISTORY, RecordChange
from hivehive.records.schema import READ_ONLY
from hivehive.web.access import Role

USER = "user"
# For a model whose records are each one user's own; the engine fills it in.
OWNER = Column("user_id", Type.INTEGER, fixed=True, hidden=True, references=USER)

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
        """The record stays, as the history names it; the profile goes."""
        erased = dict.fromkeys(("email", "display_name", "profile_text"))
        tx, caller = change.records.tx, change.records.caller
        users.change(tx, caller, change.row["id"], status=int(UserStatus.DELETED), **erased)

    return Plugin("core", "Core", (user, history))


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
