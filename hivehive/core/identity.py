"""What tells this station's backups and exports from those of others, and from the demo's."""

import re
import secrets
from pathlib import Path

from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder

# The prefix keeps query engines from taking a partition's name for a number.
ID_PATTERN = r"hh-[0-9a-f]{10}"
SIMULATED_NOTICE = "SIMULATED.txt"


def station_id(folder: DataFolder) -> str:
    """Made on first use, and carried along by backups. Blocks."""
    if found := stored_station_id(folder):
        return found
    made = f"hh-{secrets.token_hex(5)}"
    write_durably(_file(folder), f"{made}\n".encode())
    return made


def stored_station_id(folder: DataFolder) -> str | None:
    try:
        text = _file(folder).read_text(errors="replace").strip()
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return None
    return text if re.fullmatch(ID_PATTERN, text) else None


def is_simulated(folder: DataFolder) -> bool:
    """By the folder, which a command can be given without --demo. Blocks."""
    return (folder.root / SIMULATED_NOTICE).exists()


def _file(folder: DataFolder) -> Path:
    return folder.keys / "station-id"
