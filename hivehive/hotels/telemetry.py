"""What a camera says about itself with each photo."""

import json
import re
from datetime import datetime
from typing import Any

import msgspec

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.hotels.privacy import round_coordinates
from hivehive.web.body import check_depth

MAX_TELEMETRY_BYTES = 32 * 1024

# The firmware's log is a ring, so it can begin with the decimals of a coordinate.
_CUT_NUMBER = re.compile(r"\A\.?\d{3,}")


class Telemetry(msgspec.Struct):
    capture_id: int
    module_id: str
    received_at: datetime
    image: str
    payload: str


def clean_payload(sent: bytes) -> str:
    """A JSON object without exact coordinates. What cannot be parsed is kept as text."""
    sent = sent[:MAX_TELEMETRY_BYTES]
    text = sent.decode("utf-8-sig", errors="replace")
    try:
        check_depth(sent)
        payload = json.loads(text, strict=False)  # The log holds raw control characters.
    except (Invalid, ValueError):
        payload = None
    if not isinstance(payload, dict):
        payload = {"raw": text, "parse_error": True}
    if isinstance(log := payload.get("log"), str):
        payload["log"] = _CUT_NUMBER.sub("…", log)
    return msgspec.json.encode(_cleaned(payload)).decode()


def newest_telemetry(db: Db, module_id: str, limit: int) -> list[Telemetry]:
    # Choosing the rows first spares reading every payload.
    return db.all(
        Telemetry,
        """SELECT * FROM telemetry WHERE capture_id IN (
               SELECT capture_id FROM telemetry WHERE module_id = ?
               ORDER BY received_at DESC, capture_id DESC LIMIT ?)
           ORDER BY received_at DESC, capture_id DESC""",
        module_id,
        limit,
    )


def _cleaned(value: Any) -> Any:
    match value:
        case str():
            return round_coordinates(value.encode(errors="replace").decode())
        case float():
            return round(value, 2)
        case list():
            return [_cleaned(item) for item in value]
        case dict():
            return {_cleaned(key): _cleaned(item) for key, item in value.items()}
    return value
