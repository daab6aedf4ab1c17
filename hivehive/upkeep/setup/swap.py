"""Putting an unpacked backup in place between two starts, and taking it out again. Blocks."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hivehive.core.errors import HiveError
from hivehive.core.files import sync_directory
from hivehive.core.folder import DataFolder
from hivehive.upkeep.backup.damage import set_aside
from hivehive.upkeep.backup.restore import put_in_place
from hivehive.upkeep.setup.wire import Restore


@dataclass
class Swap:
    restore: Restore
    folder: DataFolder
    staged: DataFolder
    parts: list[Path]
    now: datetime
    is_done: bool = False
    _kept: Path | None = None
    _awaited_owner: bool = False

    def do(self) -> None:
        try:
            with self.folder.held():
                self._awaited_owner = self.folder.first_visit.exists()
                self._kept = put_in_place(self.staged, self.parts, self.folder, self.now)
                self.is_done = True
                self.folder.first_visit.unlink(missing_ok=True)
        except (HiveError, OSError) as error:
            self.undo(error.message if isinstance(error, HiveError) else str(error.strerror))

    def undo(self, reason: str) -> None:
        if self.is_done:
            with self.folder.held():
                if self._kept:
                    kept = DataFolder(self._kept)
                    put_in_place(kept, self.parts, self.folder, self.now, "unusable")
                    self._kept.rmdir()
                else:
                    set_aside(self.folder, "unusable", self.parts, self.now)
                if self._awaited_owner:
                    self.folder.first_visit.touch()
                    sync_directory(self.folder.root)
        self.is_done = False
        self.restore.fail(f"The station did not start on that backup, and kept its data: {reason}")

    def finish(self) -> None:
        if self.is_done:
            self.restore.stage = "done"
            self.restore.kept_in = str(self._kept) if self._kept else None
