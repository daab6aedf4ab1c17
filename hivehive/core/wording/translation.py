"""Recognising an English message, and saying it again in a language."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from hivehive.core.wording.phrasebook import LANGUAGES, Language, Phrase, PhraseGap, phrases_for

# A message can quote a stranger's text, so the search for its phrases is bounded.
MAX_CHARS = 800
MAX_DEPTH = 5
MAX_SENTENCES = 4
MAX_LOOKUPS = 100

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
    return _translated(message, language).text


def code_of(message: str) -> str | None:
    """The code of its first sentence."""
    return _translated(message, LANGUAGES[0]).code if len(message) <= MAX_CHARS else None


def translate_date(text: str, language: Language) -> str:
    """For "05 May 14:30", "5 May 2026" and "2026-05-05", wherever they stand in the text."""
    if language == "en":
        return text
    text = _DAY_AND_MONTH.sub(lambda day: f"{day[1]}. {_GERMAN_MONTHS[day[2]]}", text)
    return _ISO_DAY.sub(r"\3.\2.\1", text)


@lru_cache(maxsize=1024)
def _translated(message: str, language: Language) -> _Translation:
    return _PhraseSearch(language).best(message, MAX_DEPTH)


class _PhraseSearch:
    """For one message. Once its look-ups are used up, the parts that are left stay in English."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._found: dict[tuple[str, int], _Translation] = {}

    def best(self, text: str, depth: int) -> _Translation:
        if found := self._found.get((text, depth)):
            return found
        best = _Translation(0, None, _quoted(text, self._language))
        if depth > 0 and len(self._found) < MAX_LOOKUPS:
            ways = (*self._as_phrase(text, depth), *self._as_sentences(text, depth))
            best = self._found[text, depth] = max(ways, key=lambda way: way.known, default=best)
        return best

    def _as_phrase(self, text: str, depth: int) -> Iterator[_Translation]:
        bare = text.removesuffix(".")
        for phrase in phrases_for(bare[:1]):
            if phrase.clue in bare and (values := phrase.values_in(bare)) is not None:
                filled = self._filled(phrase, values, depth)
                needs_stop = bare != text and not filled.text.endswith(("?", "!"))
                yield filled._replace(text=filled.text + "." * needs_stop)

    def _as_sentences(self, text: str, depth: int) -> Iterator[_Translation]:
        for stop in islice(re.finditer(r"\. ", text), MAX_SENTENCES):
            first = self.best(text[: stop.start() + 1], depth - 1)
            if first.known:
                rest = self.best(text[stop.end() :], depth - 1)
                yield _Translation(
                    first.known + rest.known, first.code, f"{first.text} {rest.text}"
                )

    def _filled(self, phrase: Phrase, values: list[str], depth: int) -> _Translation:
        parts = {
            gap.name: self._value(gap, value, depth)
            for gap, value in zip(phrase.gaps, values, strict=True)
        }
        wording = phrase.wordings.get(self._language, phrase.wordings["en"])
        texts = {name: part.text for name, part in parts.items()}
        known = phrase.length + sum(part.known for part in parts.values())
        return _Translation(known, phrase.code, _quoted(wording, self._language).format_map(texts))

    def _value(self, gap: PhraseGap, value: str, depth: int) -> _Translation:
        if gap.kind == "message":
            return self.best(value, depth - 1)
        if gap.kind == "date":
            value = translate_date(value, self._language)
        elif gap.kind == "number" and self._language == "de":
            value = value.translate(str.maketrans(",.", ".,"))
        return _Translation(0, None, value)


def _quoted(text: str, language: Language) -> str:
    return re.sub(r"`([^`]*)`", _QUOTES[language], text)
