"""The data folder: what lies where, who holds it, whose it is, and how much room is left."""

import asyncio
import fcntl
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

from hivehive.core.drives import is_missing_or_empty, sign_of_absent_drive
from hivehive.core.errors import Conflict, DriveGone, HiveError, StorageFull
from hivehive.core.files import take_back_moves, write_durably
from hivehive.core.wording import Message

MEGABYTE = 1024 * 1024
DRIVE_TIMEOUT_S = 30
_ANNOUNCEMENT = "listening-at-"


class FolderInUse(Conflict):
    pass


class DataFolder:
    def __init__(self, root: Path, *, require_mount: bool = True) -> None:
        self._require_mount = require_mount
        self.root = root
        self.database = root / "hivehive.duckdb"
        self.photos = root / "photos"
        self.waiting = self.photos / "waiting"
        self.recordings = root / "recordings"
        self.firmware = root / "firmware"
        self.inbox = root / "inbox"
        self.keys = root / "keys"
        # Among the keys, as it holds secrets, and so that every backup carries it.
        self.settings = self.keys / "settings.json"
        self.backups = root / "backups"
        self.logs = root / "logs.json"
        self.alerts = root / "alerts.json"
        # Emptied at every start. On the data's own disk, so that a rename out of it is atomic.
        self.scratch = root / "scratch"
        self.lock = root / "lock"
        # There for as long as a new station waits for its owner. No backup carries it.
        self.first_visit = root / "first-visit"
        # A backup on its way in, which must outlast the emptying of `scratch`.
        self.restoring = root / "restoring"
        # There from a restore in the browser until the station has started on its data.
        self.untried_restore = root / "untried-restore.json"
        # There while parts of the folder change places.
        self.moves = root / "moves.json"
        # An owner may link these to another drive, or mount one there.
        self._movable = (self.photos, self.recordings, self.firmware)
        self._on_other_drives: set[Path] = set()
        self._held_lock: os.stat_result | None = None
        self._drive_check: asyncio.Task[dict[Path, Message]] | None = None

    @contextmanager
    def held(self) -> Iterator[None]:
        """Create the folder and keep every other HiveHive process out of it."""
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor = os.open(self.lock, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise self._unwritable(error) from error
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                take_back_moves(self.moves)  # First, as some may have begun in `scratch`.
                shutil.rmtree(self.scratch, ignore_errors=True)
                self.scratch.mkdir(exist_ok=True)
            except BlockingIOError:
                raise FolderInUse(
                    Message(
                        "The data folder {path} is in use by another HiveHive; stop that first",
                        path=self.root,
                    )
                ) from None
            except OSError as error:
                raise self._unwritable(error) from error
            self._held_lock = os.fstat(descriptor)
            self.drive_problems()  # Notes which parts lie on other drives.
            yield
        finally:
            self._held_lock = None
            os.close(descriptor)

    def recover(self) -> None:
        """Take back half a restore, for whoever reads the folder before holding it. Blocks."""
        if os.path.exists(self.moves):
            with self.held():
                pass

    def announce(self, url: str) -> None:
        """Tell commands where the server listens, in the name of a file: that fits a full disk."""
        (self.scratch / (_ANNOUNCEMENT + quote(url, safe=""))).touch()

    def announced_url(self) -> str | None:
        names = (file.name for file in self.scratch.glob(f"{_ANNOUNCEMENT}*"))
        return next((unquote(name.removeprefix(_ANNOUNCEMENT)) for name in names), None)

    def secret(self, name: str) -> bytes:
        """A random secret of this station, made on first use. Blocks."""
        path = self.keys / name
        if not path.exists():
            write_durably(path, secrets.token_hex(32).encode(), mode=0o600)
        return path.read_bytes().strip()

    async def free_bytes(self) -> int:
        return (await asyncio.to_thread(shutil.disk_usage, self.root)).free

    def drive_problems(self) -> dict[Path, Message]:
        """Of the root, or else of its parts, in words that name no path. Blocks, writes nothing."""
        if not self.is_reachable():
            return {
                self.root: Message(
                    "The drive with the station's data is missing or failing. Connect it "
                    "again, and restart the station"
                )
            }
        return {
            part: Message(
                "The drive with the photos is missing or failing. Connect it again"
                if part == self.photos
                else "The drive with the {folder} is missing or failing. Connect it again",
                folder=part.name,
            )
            for part in self._movable
            if not self._has_its_drive(part)
        }

    async def drive_problem(self, *parts: Path) -> Message | None:
        """What keeps the root and these parts, or any part, from being written."""
        # A drive can hang, so all callers share one thread.
        if self._drive_check is None or self._drive_check.done():
            self._drive_check = asyncio.create_task(asyncio.to_thread(self.drive_problems))
        try:
            async with asyncio.timeout(DRIVE_TIMEOUT_S):
                problems = await asyncio.shield(self._drive_check)
        except TimeoutError:
            return Message("A drive with the station's data does not answer")
        return next(filter(None, map(problems.get, (self.root, *(parts or self._movable)))), None)

    def is_reachable(self) -> bool:
        """Whether the path still leads to the folder that is held, and it is writable. Blocks."""
        if (held := self._held_lock) is None:
            return True
        with suppress(OSError), open(self.lock, "r+b") as lock:
            return os.path.samestat(os.fstat(lock.fileno()), held)
        return False

    def _has_its_drive(self, part: Path) -> bool:
        try:
            is_empty = is_missing_or_empty(part)
            if part.exists() and part.stat().st_dev != self.root.stat().st_dev:
                self._on_other_drives.add(part)
                return not os.statvfs(part).f_flag & os.ST_RDONLY
            if part in self._on_other_drives or (part.is_symlink() and not part.exists()):
                return False
            sign = sign_of_absent_drive(part) if is_empty and self._require_mount else None
            return sign is None or sign == sign_of_absent_drive(self.root)
        except OSError:
            return False

    async def require_room(self, required_mb: int, part: Path | None = None) -> None:
        """For photos, unless another part is named."""
        if problem := await self.drive_problem(part or self.photos):
            raise DriveGone(problem)
        available_mb = await self.free_bytes() // MEGABYTE
        if available_mb < required_mb:
            raise StorageFull(
                Message(
                    "Disk space too low ({free} MB free, need {needed} MB minimum).",
                    free=available_mb,
                    needed=required_mb,
                ),
                available_mb=available_mb,
                required_mb=required_mb,
            )

    def _unwritable(self, error: OSError) -> HiveError:
        return HiveError(
            Message(
                "Cannot write to the data folder {path}: {reason}",
                path=self.root,
                reason=Message.of(error.strerror),
            )
        )


# The prefix keeps query engines from taking a partition's name for a number.
ID_PATTERN = r"hh-[0-9a-f]{10}"
SIMULATED_NOTICE = "SIMULATED.txt"


def station_id(folder: DataFolder) -> str:
    """Tells this station's backups and exports from others. It is made on first use. Blocks."""
    if found := stored_station_id(folder):
        return found
    made = f"hh-{secrets.token_hex(5)}"
    write_durably(_id_file(folder), f"{made}\n".encode())
    return made


def stored_station_id(folder: DataFolder) -> str | None:
    try:
        text = _id_file(folder).read_text(errors="replace").strip()
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return None
    return text if re.fullmatch(ID_PATTERN, text) else None


def is_simulated(folder: DataFolder) -> bool:
    """By the folder, which a command can be given without --demo. Blocks."""
    return (folder.root / SIMULATED_NOTICE).exists()


def _id_file(folder: DataFolder) -> Path:
    return folder.keys / "station-id"
