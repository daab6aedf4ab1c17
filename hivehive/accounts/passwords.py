"""Hashing passwords with scrypt, one at a time and off the event loop."""

import hashlib
import hmac
import secrets
import unicodedata

from hivehive.core.errors import Invalid
from hivehive.core.worker import Worker

# N, r and p. A hash takes 32 MiB, a size that malloc always hands back to the system.
COST = (2**15, 8, 3)
MIN_LENGTH = 8
MAX_LENGTH = 256


def check_new_password(password: str, username: str) -> None:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise Invalid(f"A password has {MIN_LENGTH} to {MAX_LENGTH} characters.")
    if password.casefold() == username.casefold():
        raise Invalid("The password must differ from the username.")


class Passwords:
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
