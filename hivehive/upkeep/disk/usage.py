"""What fills the disk and how fast. The files' own dates tell, so nothing has to be recorded."""

from collections import Counter
from datetime import datetime

import msgspec

from hivehive.core.folder import DataFolder
from hivehive.upkeep.contents import aside, bytes_in, database_files, files_in

LOOK_BACK_DAYS = 14
_DAY_S = 86400


class Use(msgspec.Struct, frozen=True):
    """In bytes."""

    photos: int
    database: int
    recordings: int
    backups: int
    other: int


class DiskUsage(msgspec.Struct, frozen=True):
    use: Use
    bytes_per_day: int | None


def survey(folder: DataFolder, now: datetime) -> DiskUsage:
    """Looks at every file. Blocks."""
    added: Counter[int] = Counter()
    sizes = dict.fromkeys((folder.photos, folder.recordings, folder.keys), 0)
    for place in sizes:
        for _, status in files_in(place):
            sizes[place] += status.st_size
            added[int((now.timestamp() - status.st_mtime) // _DAY_S)] += status.st_size
    use = Use(
        photos=sizes[folder.photos],
        database=bytes_in(*database_files(folder)),
        recordings=sizes[folder.recordings],
        backups=bytes_in(folder.backups),
        other=sizes[folder.keys] + bytes_in(folder.firmware, folder.logs, aside(folder)),
    )
    # The keys are made on the first start, so the oldest file is as old as the station.
    age_days = max(added, default=0)
    if age_days < 1:
        return DiskUsage(use, None)
    days = sorted(added[day] for day in range(min(age_days, LOOK_BACK_DAYS)))
    usual = days[:-1] or days  # The busiest day may be an import, which will not repeat.
    return DiskUsage(use, round(sum(usual) / len(usual) + use.database / age_days))
