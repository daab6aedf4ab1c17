"""The users, the rules for changing them, and a copy in memory for telling who is calling."""

import re
from collections.abc import Callable
from datetime import datetime
from enum import IntEnum
from typing import Any, Literal

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, Forbidden, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.web.access import Caller, Role

# The admin key acts as this user, who therefore stays an active SuperAdmin for good.
ADMIN_USER_ID = 1
ADMIN_USERNAME = "admin"
MAX_USERS = 5000
MAX_PENDING = 200
USER_ROLES = tuple(role for role in Role if role is not Role.SYSTEM)

_USERNAME = re.compile(r"[^\W\d_][^\W_]{2,63}")
_ERASED_NAME = re.compile(r"deleted\d+", re.IGNORECASE)
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+")


class UserStatus(IntEnum):
    PENDING = 0
    ACTIVE = 1
    DEACTIVATED = 2
    BANNED = 3
    SUSPENDED = 4
    DELETED = 5


class User(msgspec.Struct, frozen=True, kw_only=True):
    id: int
    username: str
    password_hash: str | None = None  # None for `admin`, until it differs from the admin key.
    email: str | None = None
    display_name: str | None = None
    profile_text: str | None = None
    role: int
    status: int
    last_login: datetime | None = None
    created_at: datetime
    updated_at: datetime | None = None


Listener = Callable[[Tx, Caller, User, Literal["register", "password"]], None]


class Users:
    def __init__(self, store: Store, clock: Clock, log_out: Callable[[Tx, int], None]) -> None:
        self._store = store
        self._clock = clock
        self._log_out = log_out
        self._by_id: dict[int, User] = {}
        self._listeners: list[Listener] = []

    async def open(self) -> None:
        users = await self._store.all(User, "SELECT * FROM users")
        self._by_id = {user.id: user for user in users}

    def listen(self, listener: Listener) -> None:
        """The listener runs in the transaction that adds a user or changes their password."""
        self._listeners.append(listener)

    def get(self, user_id: int) -> User:
        if user_id not in self._by_id:
            raise NotFound(Message("No record with id={id} in model 'user'.", id=user_id))
        return self._by_id[user_id]

    def named(self, username: str) -> User | None:
        wanted = username.strip().lower()
        return next((u for u in self._by_id.values() if u.username.lower() == wanted), None)

    def has_admin_with_password(self) -> bool:
        """False for a station that is run by its admin key alone."""
        return any(user.password_hash for user in self._by_id.values() if user.role >= Role.ADMIN)

    def add(self, tx: Tx, caller: Caller, **fields: Any) -> User:
        last_id, pending = tx.rows(
            "SELECT max(id), count(*) FILTER (status = ?) FROM users", int(UserStatus.PENDING)
        )[0]
        user = User(id=last_id + 1, created_at=self._now(), **fields)
        if user.id > MAX_USERS:
            raise Conflict(Message("This station is limited to {limit} users", limit=MAX_USERS))
        if user.status == UserStatus.PENDING and pending >= MAX_PENDING:
            raise Conflict("Too many registrations are waiting for approval")
        _check_names(tx, user)
        tx.insert("users", user)
        self._remember(tx, user)
        for listener in self._listeners:
            listener(tx, caller, user, "register")
        return user

    def change(self, tx: Tx, caller: Caller, user_id: int, **changes: Any) -> None:
        """Change a profile, role or status, if the caller may."""
        old = self.stored(tx, user_id)
        new = msgspec.structs.replace(old, **changes)
        _check_rights(caller, old, new)
        _check_names(tx, new)
        if new.status != UserStatus.ACTIVE:
            self._log_out(tx, user_id)
        self._save(tx, user_id, **{"updated_at": self._now()} | changes)

    def erase(self, tx: Tx, user_id: int) -> User:
        """Leave nothing of a deleted user but the number by which their work refers to them."""
        erased = dict.fromkeys(
            ("password_hash", "email", "display_name", "profile_text", "last_login")
        )
        return self._save(tx, user_id, username=erased_name(user_id), **erased)

    def set_password(self, tx: Tx, caller: Caller, user_id: int, password_hash: str) -> None:
        user = self._save(tx, user_id, password_hash=password_hash, updated_at=self._now())
        for listener in self._listeners:
            listener(tx, caller, user, "password")

    def note_login(self, tx: Tx, user_id: int) -> None:
        self._save(tx, user_id, last_login=self._now())

    def stored(self, tx: Tx, user_id: int) -> User:
        """The user as this transaction sees them, which memory does not show yet."""
        return tx.all(User, "SELECT * FROM users WHERE id = ?", user_id)[0]

    def _save(self, tx: Tx, user_id: int, **changes: object) -> User:
        columns = ", ".join(f"{name} = ?" for name in changes)
        tx.run(f"UPDATE users SET {columns} WHERE id = ?", *changes.values(), user_id)
        user = self.stored(tx, user_id)
        self._remember(tx, user)
        return user

    def _remember(self, tx: Tx, user: User) -> None:
        tx.after_commit(lambda: self._by_id.update({user.id: user}))

    def _now(self) -> datetime:
        return self._clock.now().replace(microsecond=0)


def erased_name(user_id: int) -> str:
    return f"deleted{user_id}"


def check_username(username: str) -> None:
    if not _USERNAME.fullmatch(username):
        raise Invalid("A username has 3 to 64 letters and digits, and starts with a letter.")


def _check_names(tx: Tx, user: User) -> None:
    check_username(user.username)
    if _ERASED_NAME.fullmatch(user.username) and user.username != erased_name(user.id):
        raise Invalid("Such a username is kept for deleted users.")
    if user.email is not None and not _EMAIL.fullmatch(user.email):
        raise Invalid("Field 'email' is not an email address.")
    for column, value in (("username", user.username), ("email", user.email)):
        sql = f"SELECT count(*) FROM users WHERE id != ? AND lower({column}) = lower(?::VARCHAR)"
        if tx.value(sql, user.id, value):
            raise Conflict(
                "Username already exists" if column == "username" else "Email already exists"
            )


def _check_rights(caller: Caller, old: User, new: User) -> None:
    is_oneself = caller.user_id == old.id
    if not is_oneself and (not caller.is_admin or old.role > caller.role):
        raise Forbidden("You do not have permission to modify this record.")
    if new.username != old.username and (old.id == ADMIN_USER_ID or not caller.is_admin):
        raise Forbidden("Only an admin renames a user, and 'admin' keeps its name.")
    if (new.role, new.status) == (old.role, old.status):
        return
    if old.id == ADMIN_USER_ID:
        raise Forbidden("The user 'admin' always stays an active SuperAdmin.")
    if is_oneself:
        raise Forbidden("Nobody changes their own role or status.")
    if new.role > caller.role:
        raise Forbidden("You cannot give a role above your own.")
