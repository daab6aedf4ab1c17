"""The two ways in which a recording names its chunks and writes its rows."""

import re
import zlib
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from hivehive.core.clock import iso_millis
from hivehive.devices.light_meter.protocol import Sample

LayoutName = Literal["contract", "topside"]

CHUNK_NAME = re.compile(r"chunk[-_][0-9]{5,6}\.csv")
_ROW = re.compile(rb"\d{4}-[\d:.T-]{18}Z(?:,[ -+\--~]*){5,6}\n")


@dataclass(frozen=True)
class ChunkLayout:
    header: bytes
    name_format: str
    has_tag: bool

    def chunk_name(self, index: int) -> str:
        return self.name_format.format(index)

    def sample_row(self, sample: Sample) -> bytes:
        what = f"{sample.sensor_id},{sample.mode},{sample.value}"
        return self._row(sample.at, what, sample.tag, f"{sample.temp_c},{sample.vin}")

    def marker_row(self, at: datetime, sensor_id: str, marker_type: str, sync_id: str) -> bytes:
        """Readers take `value` for a number, so a checksum stands in for the id."""
        what = f"{sensor_id},SYNC_{marker_type},{zlib.crc32(sync_id.encode())}"
        return self._row(at, what, "", ",")

    def _row(self, at: datetime, what: str, tag: str, extras: str) -> bytes:
        return f"{iso_millis(at)},{what},{f'{tag},' if self.has_tag else ''}{extras}\n".encode()


LAYOUTS: dict[LayoutName, ChunkLayout] = {
    "contract": ChunkLayout(
        b"timestamp,sensor_id,mode,value,tag,temp_c,vin\n", "chunk-{:06}.csv", True
    ),
    "topside": ChunkLayout(b"timestamp,sensor_id,mode,value,TempC,Vin\n", "chunk_{:05}.csv", False),
}


def is_whole_row(line: bytes) -> bool:
    return _ROW.fullmatch(line) is not None


def time_of_row(row: bytes) -> str:
    return row.partition(b",")[0].decode()
