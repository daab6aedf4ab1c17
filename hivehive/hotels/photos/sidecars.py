"""The files beside a photo that hold its date or orientation. Every function here blocks.

A stored photo has lost its EXIF and is never written again. Unless its name gives its date, an XMP
file beside it does, so that the date outlasts the database. Photo managers keep their corrections
in XMP files too, and Google Takeout keeps dates in JSON files.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, cast, get_args

from hivehive.core.files import write_durably
from hivehive.hotels.photos.dating import EARLIEST, Dated, DatedBy, is_in_name
from hivehive.vision import metadata

SUFFIX = ".xmp"

_TEMPLATE = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:hivehive="urn:hivehive:photo:" exif:DateTimeOriginal="{}" hivehive:DatedBy="{}"{}/>
</rdf:RDF>
</x:xmpmeta>
"""
# Takeout cuts a name to this length, before it adds a copy's number and ".json".
_TAKEOUT_CHARS = 46
_TAKEOUT_STEM = re.compile(r"(.*?)(?:-edited|-bearbeitet)?(\(\d+\))?", re.DOTALL)


class Sidecar(NamedTuple):
    """`dated` is a station's own word. `taken_at` is another program's, and may be naive."""

    dated: Dated | None = None
    taken_at: datetime | None = None
    orientation: int | None = None


def sidecar_of(photo: Path) -> Path:
    return photo.with_name(photo.name + SUFFIX)


def write_date(photo: Path, dated: Dated) -> None:
    if is_in_name(photo.name, dated):
        sidecar_of(photo).unlink(missing_ok=True)
        return
    offset = dated.assumed_offset_s
    assumed = "" if offset is None else f' hivehive:AssumedOffset="{offset}"'
    text = _TEMPLATE.format(dated.at.isoformat(), dated.by, assumed)
    write_durably(sidecar_of(photo), text.encode())


def read_date(photo: Path) -> Dated | None:
    """None without a sidecar, or with one that is damaged or another program's."""
    xmp = metadata.read_xmp(_read(sidecar_of(photo)))
    with suppress(KeyError, ValueError):
        at, by = datetime.fromisoformat(xmp["exif:DateTimeOriginal"]), xmp["hivehive:DatedBy"]
        offset = xmp.get("hivehive:AssumedOffset")
        if at.tzinfo and at >= EARLIEST and by in get_args(DatedBy):
            return Dated(at, cast(DatedBy, by), int(offset) if offset else None)
    return None


def read_sidecars(photo: Path) -> Sidecar:
    """What they say of a photo that someone brings. What cannot be read counts as absent."""
    if dated := read_date(photo):
        return Sidecar(dated)
    times, orientation = [], None
    for path in sidecars_of(photo):
        if path.suffix == ".json":
            times.append(_taken_by_takeout(path))
            continue
        xmp = metadata.read_xmp(_read(path))
        times += [metadata.taken_by_xmp(xmp), metadata.parse_time(xmp.get("xmp:CreateDate"))]
        # Beside a raw file's sidecar may lie its export, which is upright already.
        meant_for = xmp.get("photoshop:SidecarForExtension", photo.suffix[1:])
        turn = xmp.get("tiff:Orientation", "")
        if re.fullmatch("[1-8]", turn) and meant_for.lower() == photo.suffix[1:].lower():
            orientation = orientation or int(turn)
    return Sidecar(None, metadata.first_time(*times), orientation)


def sidecars_of(photo: Path) -> Iterator[Path]:
    """The most particular first: `a.jpg.xmp` comes before `a.xmp`."""
    names = [name + suffix for name in (photo.name, photo.stem) for suffix in (".xmp", ".XMP")]
    names.append(f"{photo.name}.supplemental-metadata"[:_TAKEOUT_CHARS] + ".json")
    names += [f"{photo.name}.json", f"{photo.stem}.json"]
    if parts := _TAKEOUT_STEM.fullmatch(photo.stem):
        for ending in (".supplemental-metadata", ""):
            original = f"{parts[1]}{photo.suffix}{ending}"
            names.append(f"{original[:_TAKEOUT_CHARS]}{parts[2] or ''}.json")
    for name in dict.fromkeys(names):
        with suppress(OSError):  # The name may be too long for the disk.
            if (path := photo.with_name(name)).is_file():
                yield path


def _taken_by_takeout(path: Path) -> datetime | None:
    with suppress(LookupError, TypeError, ValueError, OverflowError, OSError, RecursionError):
        seconds = json.loads(_read(path))["photoTakenTime"]["timestamp"]
        return datetime.fromtimestamp(int(seconds), UTC)
    return None


def _read(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(metadata.MAX_XMP_BYTES)
    return b""
