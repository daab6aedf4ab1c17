"""The sentences that the station knows. In `phrases/*.toml`, each stands under its code:

    [photo_due]
    text = "{hotel} has had no photo since {day:date}"
    de = "Von {hotel} gibt es seit dem {day} kein Foto"

`text` is what the code writes, without its last full stop. `en` may say it better to an owner.
A gap holds a `number`, a `date`, another `message`, or else text that stays as it is.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from string import Formatter
from typing import Literal, NamedTuple, get_args

Language = Literal["en", "de"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
FOLDER = Path(__file__).parent / "phrases"

_FORMS = {
    "number": re.compile(r"-?\d[\d,.]*(e[+-]?\d+)?( [a-zA-Z]{1,5})?"),
    "date": re.compile(r"\d[\w :+-]{0,40}"),
}


class PhraseGap(NamedTuple):
    name: str
    kind: str
    until: str  # The words that follow it.


@dataclass(frozen=True)
class Phrase:
    code: str
    beginning: str
    gaps: tuple[PhraseGap, ...]
    wordings: dict[str, str]

    @property
    def length(self) -> int:
        """Of its own words, without the gaps."""
        return len(self.beginning) + sum(len(gap.until) for gap in self.gaps)

    @cached_property
    def clue(self) -> str:
        """Its longest run of words. A text without them is quickly told not to be this phrase."""
        return max((self.beginning, *(gap.until for gap in self.gaps)), key=len)

    def values_in(self, text: str) -> list[str] | None:
        """What fills each gap, if the text is this phrase."""
        if not text.startswith(self.beginning):
            return None
        rest, values = text.removeprefix(self.beginning), []
        for gap in self.gaps:
            if gap is self.gaps[-1]:
                value, found, rest = rest.removesuffix(gap.until), rest.endswith(gap.until), ""
            else:
                value, until, rest = rest.partition(gap.until)
                found = bool(until)
            if not found or (gap.kind in _FORMS and not _FORMS[gap.kind].fullmatch(value)):
                return None
            values.append(value)
        return None if rest else values


@cache
def phrases() -> tuple[Phrase, ...]:
    """The first call reads the files, and blocks."""
    return tuple(phrase for file in sorted(FOLDER.glob("*.toml")) for phrase in phrases_in(file))


@lru_cache(maxsize=128)
def phrases_for(initial: str) -> tuple[Phrase, ...]:
    """Those that a text with this first character can be."""
    return tuple(phrase for phrase in phrases() if phrase.beginning[:1] in ("", initial))


def phrases_in(file: Path) -> Iterator[Phrase]:
    for code, entry in tomllib.loads(file.read_text(encoding="utf-8")).items():
        text = entry.pop("text").removesuffix(".")
        words, names = [""], []
        for literal, name, kind, _ in Formatter().parse(text):
            words[-1] += literal
            if name:
                names.append((name, kind or "text"))
                words.append("")
        gaps = tuple(
            PhraseGap(*named, until) for named, until in zip(names, words[1:], strict=True)
        )
        yield Phrase(code, words[0], gaps, {"en": re.sub(r":\w+\}", "}", text), **entry})
