"""The admin key: configured, or made on the first start and kept in the data folder."""

import hashlib
import hmac
import secrets
from collections.abc import Callable
from contextlib import suppress

from hivehive.core.errors import Conflict
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder


class AdminKey:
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
        # `hivehive admin-key --new` must bite at once, so look each time: one cached stat call.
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
        """A digest that no longer comes out the same once the key has changed."""
        key, message = (part.encode(errors="replace") for part in (self.value, text))
        return hmac.new(key, message, hashlib.sha256).hexdigest()
