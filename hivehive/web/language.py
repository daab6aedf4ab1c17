"""Replies in the language that a page asks for. Any other client gets the contracts' texts."""

from typing import cast

import msgspec
from aiohttp import web

from hivehive.core.errors import HiveError
from hivehive.core.wording import LANGUAGES, Language

# Not Accept-Language, which a browser also sends for scripts that expect a contract's texts.
LANGUAGE_HEADER = "X-Language"


def language_of(request: web.Request) -> Language | None:
    asked = request.headers.get(LANGUAGE_HEADER)
    return asked if asked in LANGUAGES else None


def add_wording(response: web.Response, error: HiveError, language: Language) -> None:
    """The contract's own fields stay as they are."""
    wording = {"code": error.message.code, "text": error.message.render(language)}
    fields = msgspec.json.decode(cast(bytes, response.body))
    response.body = msgspec.json.encode({**fields, "wording": wording})
