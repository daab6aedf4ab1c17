"""Recognising an English message, and saying it again in a language."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from hivehive.core.wording.phrasebook import LANGUAGES, Language, Phrase, PhraseGap, phrases

# A message can quote a stranger's text, so the search for its phrases is bounded.
MAX_CHARS = 800
MAX_DEPTH = 5
MAX_SENTENCES = 4

_QUOTES = {"en": r"“\1”", "de": r"„\1“"}
_GERMAN_MONTHS = {
    "Jan": "Januar",
    "Feb": "Februar",
    "Mar": "März",
    "Apr": "April",
    "May": "Mai",
    "Jun": "Juni",
    "Jul": "Juli",
    "Aug": "August",
    "Sep": "September",
    "Oct": "Oktober",
    "Nov": "November",
    "Dec": "Dezember",
}
_DAY_AND_MONTH = re.compile(rf"\b0?(\d\d?) ({'|'.join(_GERMAN_MONTHS)})[a-z]*\b")
_ISO_DAY = re.compile(r"\b(\d{4})-(\d\d)-(\d\d)\b")


class _Translation(NamedTuple):
    """`known` counts the characters that phrases account for. The one with most is right."""

    known: int
    code: str | None
    text: str


def translate(message: str, language: Language) -> str:
    """What no phrase knows stays in English. `Backticks` become quotation marks."""
    if len(message) > MAX_CHARS:
        return message
    return _read(message, language, MAX_DEPTH).text


def code_of(message: str) -> str | None:
    """The code of its first sentence."""
    return _read(message, LANGUAGES[0], MAX_DEPTH).code if len(message) <= MAX_CHARS else None


def translate_date(text: str, language: Language) -> str:
    """For "05 May 14:30", "5 May 2026" and "2026-05-05", wherever they stand in the text."""
    if language == "en":
        return text
    text = _DAY_AND_MONTH.sub(lambda day: f"{day[1]}. {_GERMAN_MONTHS[day[2]]}", text)
    return _ISO_DAY.sub(r"\3.\2.\1", text)


@lru_cache(maxsize=1024)
def _read(message: str, language: Language, depth: int) -> _Translation:
    unknown = _Translation(0, None, _quoted(message, language))
    if depth == 0:
        return unknown
    readings = (*_as_phrase(message, language, depth), *_as_sentences(message, language, depth))
    return max(readings, key=lambda reading: reading.known, default=unknown)


def _as_phrase(message: str, language: Language, depth: int) -> Iterator[_Translation]:
    bare = message.removesuffix(".")
    for phrase in phrases():
        if phrase.clue in bare and (values := phrase.values_in(bare)) is not None:
            reading = _filled(phrase, values, language, depth)
            needs_stop = bare != message and not reading.text.endswith(("?", "!"))
            yield reading._replace(text=reading.text + "." * needs_stop)


def _as_sentences(message: str, language: Language, depth: int) -> Iterator[_Translation]:
    for stop in islice(re.finditer(r"\. ", message), MAX_SENTENCES):
        first = _read(message[: stop.start() + 1], language, depth - 1)
        if first.known:
            rest = _read(message[stop.end() :], language, depth - 1)
            yield _Translation(first.known + rest.known, first.code, f"{first.text} {rest.text}")


def _filled(phrase: Phrase, values: list[str], language: Language, depth: int) -> _Translation:
    parts = {
        gap.name: _value(gap, value, language, depth)
        for gap, value in zip(phrase.gaps, values, strict=True)
    }
    wording = _quoted(phrase.wordings.get(language, phrase.wordings["en"]), language)
    text = wording.format_map({name: part.text for name, part in parts.items()})
    return _Translation(
        phrase.length + sum(part.known for part in parts.values()), phrase.code, text
    )


def _value(gap: PhraseGap, value: str, language: Language, depth: int) -> _Translation:
    if gap.kind == "message":
        return _read(value, language, depth - 1)
    if gap.kind == "date":
        value = translate_date(value, language)
    elif gap.kind == "number" and language == "de":
        value = value.translate(str.maketrans(",.", ".,"))
    return _Translation(0, None, value)


def _quoted(text: str, language: Language) -> str:
    return re.sub(r"`([^`]*)`", _QUOTES[language], text)
