"""The admin key, and the keys of sensors and greenhouse nodes."""

import asyncio
import hashlib
import hmac
import secrets
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, NotFound, Unauthorized
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store


class AdminKey:
    """It comes from the settings, or is made on the first start and kept in the data folder."""

    def __init__(
        self, folder: DataFolder, configured: str, on_change: Callable[[str], None] = lambda _: None
    ) -> None:
        self._file = folder.keys / "admin-key"
        self._configured = configured
        self._on_change = on_change
        self._stored = ""
        self._stamp: tuple[int, int] | None = None
        on_change(configured)

    @property
    def value(self) -> str:
        """Empty while there is none."""
        if self._configured:
            return self._configured
        # `hivehive admin-key --new` must take effect at once, so the file is checked on every use.
        # If the drive fails, the key that was last read still lets the admin in.
        with suppress(OSError):
            status = self._file.stat()
            if self._stamp != (status.st_ino, status.st_mtime_ns):
                self._stamp = (status.st_ino, status.st_mtime_ns)
                self._stored = self._file.read_text(errors="replace").strip()
                self._on_change(self._stored)
        return self._stored

    def replace(self) -> str:
        """Make and store a new key, which ends every session. Blocks."""
        if self._configured:
            raise Conflict("The admin key comes from your settings (admin.key); change it there")
        key = secrets.token_hex(16)
        write_durably(self._file, f"{key}\n".encode(), mode=0o600)
        return key

    def matches(self, guess: str) -> bool:
        # Comparing digests hides the key's length as well.
        return bool(self.value) and hmac.compare_digest(self.sign(guess), self.sign(self.value))

    def sign(self, text: str) -> str:
        """An HMAC under the key, so whatever was signed is void once the key has changed."""
        key, message = (part.encode(errors="replace") for part in (self.value, text))
        return hmac.new(key, message, hashlib.sha256).hexdigest()


NOTE_USE_EVERY_S = 5 * 60


class DeviceKey(msgspec.Struct):
    id: str
    key_hash: str
    description: str | None
    created_at: datetime
    is_active: bool = True
    last_used_at: datetime | None = None


class DeviceKeys:
    """A device key is shown once, and stored as a peppered hash."""

    def __init__(self, store: Store, folder: DataFolder, clock: Clock) -> None:
        self._store = store
        self._folder = folder
        self._clock = clock
        self._pepper = b""
        self._by_hash: dict[str, DeviceKey] = {}
        self._use_noted_at: dict[str, float] = {}
        self._unsaved: dict[str, datetime] = {}

    async def open(self) -> None:
        self._pepper = await asyncio.to_thread(self._folder.secret, "pepper")
        keys = await self._store.all(DeviceKey, "SELECT * FROM device_keys")
        self._by_hash = {key.key_hash: key for key in keys}

    def all(self) -> list[DeviceKey]:
        """Newest first."""
        return sorted(self._by_hash.values(), key=lambda k: (k.created_at, k.id), reverse=True)

    def check(self, secret: str | None) -> DeviceKey:
        if not secret:
            raise Unauthorized("X-API-Key header is required", "MISSING_API_KEY")
        key = self._by_hash.get(self._hash(secret))
        if key is None:
            raise Unauthorized("API key is invalid or not found", "INVALID_API_KEY")
        if not key.is_active:
            raise Unauthorized("API key has been revoked", "KEY_REVOKED")
        now = self._clock.monotonic()
        if now - self._use_noted_at.get(key.id, -float("inf")) >= NOTE_USE_EVERY_S:
            self._use_noted_at[key.id] = now
            key.last_used_at = self._unsaved[key.id] = self._clock.now()
        return key

    def is_active(self, key_id: str | None) -> bool:
        return any(key.id == key_id and key.is_active for key in self._by_hash.values())

    def active_id(self, db: Db, secret: str) -> str | None:
        sql = "SELECT id FROM device_keys WHERE key_hash = ? AND is_active"
        key_id: str | None = db.value(sql, self._hash(secret))
        return key_id

    def add(
        self, tx: Tx, description: str | None, secret: str | None = None
    ) -> tuple[DeviceKey, str]:
        """A new key and its secret; or a record of a `secret` that a device already carries."""
        secret = secret or secrets.token_hex(32)
        key = DeviceKey(str(uuid.uuid4()), self._hash(secret), description, self._clock.now())
        if self.active_id(tx, secret):
            raise Conflict("This key is already registered", "KEY_EXISTS")
        tx.run("DELETE FROM device_keys WHERE key_hash = ?", key.key_hash)
        tx.insert("device_keys", key)
        tx.after_commit(lambda: self._by_hash.update({key.key_hash: key}))
        return key, secret

    def revoke(self, tx: Tx, key_id: str) -> None:
        key_hash = tx.value("SELECT key_hash FROM device_keys WHERE id = ?", key_id)
        if key_hash is None:
            raise NotFound("API key not found", "API_KEY_NOT_FOUND")
        tx.run("UPDATE device_keys SET is_active = false WHERE id = ?", key_id)
        tx.after_commit(lambda: setattr(self._by_hash[key_hash], "is_active", False))

    async def save_uses(self) -> None:
        uses, self._unsaved = self._unsaved, {}

        def save(tx: Tx) -> None:
            for key_id, used_at in uses.items():
                tx.run("UPDATE device_keys SET last_used_at = ? WHERE id = ?", used_at, key_id)

        if uses:
            await self._store.write(save)

    def _hash(self, secret: str) -> str:
        return hmac.new(self._pepper, secret.encode(errors="replace"), hashlib.sha256).hexdigest()
