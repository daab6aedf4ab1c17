"""Everything that takes a password: hashing it, logging in, registering and changing it."""

import hashlib
import hmac
import secrets
import unicodedata
from collections.abc import Callable
from typing import TypeVar

import msgspec

from hivehive.accounts import wire
from hivehive.accounts.keys import AdminKey
from hivehive.accounts.settings import AccountSettings
from hivehive.accounts.tokens import Grant, Tokens
from hivehive.accounts.users import ADMIN_USER_ID, User, Users, UserStatus, check_username
from hivehive.core.db import Tx
from hivehive.core.errors import Forbidden, Invalid, RateLimited, Unauthorized
from hivehive.core.services import Core
from hivehive.core.tasks import Worker
from hivehive.core.wording import Message
from hivehive.web.access import Caller, Peer, Role
from hivehive.web.limits import RateLimit

T = TypeVar("T")


# N, r and p. A hash takes 32 MiB, a size that malloc always hands back to the system.
COST = (2**15, 8, 3)
MIN_LENGTH = 8
MAX_LENGTH = 256

_CLOSED = {
    UserStatus.DEACTIVATED: Message("This account is deactivated."),
    UserStatus.BANNED: Message("This account is banned."),
    UserStatus.SUSPENDED: Message("This account is suspended."),
    UserStatus.DELETED: Message("This account is deleted."),
}


def check_new_password(password: str, username: str) -> None:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise Invalid(
            Message(
                "A password has {least} to {most} characters.", least=MIN_LENGTH, most=MAX_LENGTH
            )
        )
    if password.casefold() == username.casefold():
        raise Invalid("The password must differ from the username.")


class Passwords:
    """Hashes with scrypt, one password at a time and off the event loop."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    async def hash(self, password: str) -> str:
        """The hash names its own cost, so that a later release can raise COST."""
        salt = secrets.token_hex(16)
        digest = await self._digest(password, salt, *COST)
        return "$".join(("scrypt", *map(str, COST), salt, digest))

    async def matches(self, password: str, stored: str | None) -> bool:
        """Takes as long without a stored hash, so that time does not tell who has an account."""
        if stored is None:
            await self.hash(password)
            return False
        _, n, r, p, salt, digest = stored.split("$")
        guess = await self._digest(password, salt, int(n), int(r), int(p))
        return hmac.compare_digest(guess, digest)

    async def _digest(self, password: str, salt: str, n: int, r: int, p: int) -> str:
        # Keyboards differ in how they spell the same accented letter.
        secret = unicodedata.normalize("NFKC", password[: MAX_LENGTH + 1]).encode()
        cost = {"n": n, "r": r, "p": p, "maxmem": 256 * n * r, "dklen": 32}
        digest = await self._worker.run(lambda: hashlib.scrypt(secret, salt=salt.encode(), **cost))
        return digest.hex()


MAX_FAILURES = 10
FAILURE_WINDOW_S = 15 * 60
# For one address or one account. It is higher, since a whole class may share an address, and a
# stranger could use up an account's failures.
MAX_SHARED_FAILURES = 50
MAX_REGISTRATIONS_PER_HOUR = 40


class Logins:
    def __init__(
        self,
        core: Core,
        settings: AccountSettings,
        admin_key: AdminKey,
        users: Users,
        tokens: Tokens,
        passwords: Passwords,
    ) -> None:
        self._store = core.store
        self._counters = core.counters
        self._settings = settings
        self._admin_key = admin_key
        self._users = users
        self._tokens = tokens
        self._passwords = passwords
        self._failures = RateLimit(MAX_FAILURES, FAILURE_WINDOW_S, core.clock)
        self._shared_failures = RateLimit(MAX_SHARED_FAILURES, FAILURE_WINDOW_S, core.clock)
        self._registrations = RateLimit(MAX_REGISTRATIONS_PER_HOUR, 3600, core.clock)

    async def verify(
        self, peer: Peer, username: str, password: str, *, or_admin_key: bool = False
    ) -> User:
        """The user whose password this is. With `or_admin_key`, the key always opens `admin`."""
        user = self._users.named(username)
        # The hash is part of the key, so that a user who was locked out can use a new password.
        account = username.strip().lower()[:64], user.password_hash if user else None
        # Only strangers count against an account, so they cannot lock its owner out at home.
        shared = [peer.address] if peer.trusted else [peer.address, account]

        def refuse_if_limited() -> None:
            waits_s = map(self._shared_failures.wait_s, shared)
            if wait_s := max(self._failures.wait_s((peer.address, account)), *waits_s):
                self._counters.add("logins_throttled")
                raise RateLimited("Too many failed logins; try again later", wait_s)

        refuse_if_limited()
        is_right = await self._is_password(user, password, or_admin_key)
        refuse_if_limited()  # Again, as other guesses may have failed during the hashing.
        if user is None or not is_right:
            self._failures.hit((peer.address, account))
            for key in shared:
                self._shared_failures.hit(key)
            self._counters.add("logins_failed")
            raise Unauthorized("Wrong username or password")
        self._failures.forget((peer.address, account))
        return user

    async def begin(self, user: User, issue: Callable[[Tx, int], T]) -> T:
        """Log a verified user in; gives what `issue` makes for them."""

        def begin(tx: Tx) -> T:
            self._require_unchanged(tx, user)
            self._users.note_login(tx, user.id)
            return issue(tx, user.id)

        return await self._store.write(begin)

    async def register(self, caller: Caller, peer: Peer, form: wire.NewUser) -> User:
        mode, role = self._settings.registration_mode, form.role
        if not caller.is_admin:
            if mode == "AdminAddsUsers":
                raise Forbidden("Only an admin can add users to this station.")
            if not self._registrations.hit(peer.address):
                wait_s = self._registrations.wait_s(peer.address)
                raise RateLimited("Too many registrations; try again later", wait_s)
        if role is None or not caller.is_admin:
            role = Role[self._settings.default_user_role.upper()]
        elif role > caller.role:
            raise Forbidden("You cannot give a role above your own.")
        check_username(form.username)
        check_new_password(form.password, form.username)
        fields = {name: text or None for name, text in msgspec.structs.asdict(form).items()} | {
            "password_hash": await self._passwords.hash(form.password),
            "role": int(role),
            "status": int(
                UserStatus.ACTIVE if caller.is_admin or mode == "Free" else UserStatus.PENDING
            ),
        }
        del fields["password"]
        return await self._store.write(lambda tx: self._users.add(tx, caller, **fields))

    async def change_password(
        self, caller: Caller, user: User, password: str, keep: Grant | None
    ) -> None:
        """For a verified user. Ends all their logins but the one that asks."""
        password_hash = await self.hash_for(user, password)

        def change(tx: Tx) -> None:
            self._require_unchanged(tx, user)
            self.set_password(tx, caller, user.id, password_hash, keep)

        await self._store.write(change)

    async def hash_for(self, user: User, password: str) -> str:
        check_new_password(password, user.username)
        if self._admin_key.matches(password) and user.id == ADMIN_USER_ID:
            raise Invalid("The new password must differ from the admin key.")
        return await self._passwords.hash(password)

    def set_password(
        self, tx: Tx, caller: Caller, user_id: int, password_hash: str, keep: Grant | None = None
    ) -> None:
        self._users.set_password(tx, caller, user_id, password_hash)
        self._tokens.end_all_of(tx, user_id, keep)

    async def _is_password(self, user: User | None, password: str, or_admin_key: bool) -> bool:
        if user and user.id == ADMIN_USER_ID:
            is_key = self._admin_key.matches(password)
            if user.password_hash is None or (is_key and or_admin_key):
                return is_key
        return await self._passwords.matches(password, user.password_hash if user else None)

    def _require_unchanged(self, tx: Tx, user: User) -> None:
        """A ban or a new password may have come while the old one was being checked."""
        stored = self._users.stored(tx, user.id)
        if stored.password_hash != user.password_hash:
            raise Unauthorized("Wrong username or password")
        if stored.status == UserStatus.PENDING:
            raise Forbidden("This account is waiting for an admin's approval.")
        if stored.status != UserStatus.ACTIVE:
            raise Forbidden(_CLOSED[UserStatus(stored.status)])
