"""Hashing passwords with scrypt, one at a time and off the event loop."""

import asyncio
import hashlib
import hmac
import secrets
import unicodedata
from concurrent.futures import ThreadPoolExecutor

from hivehive.core.counters import Counters
from hivehive.core.errors import Invalid, Unavailable

# N, r and p. A hash takes 32 MiB, a size that malloc always hands back to the system.
COST = (2**15, 8, 3)
MAX_WAITING = 32
MIN_LENGTH = 8
MAX_LENGTH = 256


def check_new_password(password: str, username: str) -> None:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise Invalid(f"A password has {MIN_LENGTH} to {MAX_LENGTH} characters.")
    if password.casefold() == username.casefold():
        raise Invalid("The password must differ from the username.")


class Passwords:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._thread = ThreadPoolExecutor(1, "passwords")
        self._waiting = 0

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

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def _digest(self, password: str, salt: str, n: int, r: int, p: int) -> str:
        if self._waiting >= MAX_WAITING:
            self._counters.add("password_checks_refused")
            raise Unavailable("Too many logins at once; try again shortly")

        def work() -> bytes:
            # Keyboards differ in how they spell the same accented letter.
            secret = unicodedata.normalize("NFKC", password[: MAX_LENGTH + 1]).encode()
            return hashlib.scrypt(
                secret, salt=salt.encode(), n=n, r=r, p=p, maxmem=256 * n * r, dklen=32
            )

        self._waiting += 1
        try:
            return (await asyncio.wrap_future(self._thread.submit(work))).hex()
        finally:
            self._waiting -= 1
