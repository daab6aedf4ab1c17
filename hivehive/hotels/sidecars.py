"""A photo's date in an XMP file beside it, so that it outlasts the database. All of this blocks.

The photo itself has lost its EXIF, and is never written again. One whose name gives its date
needs no sidecar.
"""

import re
from datetime import datetime
from pathlib import Path
from typing import cast, get_args

from hivehive.core.files import write_durably
from hivehive.hotels.dating import EARLIEST, Dated, DatedBy, is_in_name

SUFFIX = ".xmp"

_MAX_BYTES = 2048
_TEMPLATE = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:hivehive="urn:hivehive:photo:" exif:DateTimeOriginal="{}" hivehive:DatedBy="{}"/>
</rdf:RDF>
</x:xmpmeta>
"""
_DATE = re.compile(
    rf'DateTimeOriginal="([^"]+)" hivehive:DatedBy="({"|".join(get_args(DatedBy))})"'
)


def sidecar_of(photo: Path) -> Path:
    return photo.with_name(photo.name + SUFFIX)


def write_date(photo: Path, dated: Dated) -> None:
    if not is_in_name(photo.name, dated):
        write_durably(sidecar_of(photo), _TEMPLATE.format(dated.at.isoformat(), dated.by).encode())
    else:
        sidecar_of(photo).unlink(missing_ok=True)


def read_date(photo: Path) -> Dated | None:
    """None without a sidecar, or with one that is damaged or another program's."""
    try:
        with sidecar_of(photo).open("rb") as file:
            match = _DATE.search(file.read(_MAX_BYTES).decode(errors="replace"))
        if match and (at := datetime.fromisoformat(match[1])).tzinfo and at >= EARLIEST:
            return Dated(at, cast(DatedBy, match[2]))
    except (OSError, ValueError):
        pass
    return None
