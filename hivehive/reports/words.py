"""The report's texts, dates and numbers in one language."""

import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from hivehive.core.wording import Language
from hivehive.hotels.history.holes import History
from hivehive.hotels.terms import is_range

MISSING = "–"


@cache
def texts_of(language: Language) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "texts" / f"{language}.toml").read_text("utf-8"))


class Words:
    """A date names its year only if that is not the report's."""

    def __init__(self, language: Language, year: int) -> None:
        self.language = language
        self._year = year
        self._texts = texts_of(language)

    def __call__(self, key: str, **values: object) -> str:
        """A pair of texts is for a `count` of one, and of any other."""
        section, name = key.split(".")
        text = self._texts[section][name]
        if isinstance(text, list):
            text = text[values["count"] != 1]
        filled = {
            name: self.day(value) if isinstance(value, date) else value
            for name, value in values.items()
        }
        if isinstance(count := values.get("count"), int):
            filled["count"] = self.number(count)
        sentence = str(text).format_map(filled)
        # The full stop of a shortened month also ends its sentence.
        return sentence[:-1] if sentence.endswith("..") else sentence

    def month(self, day: date) -> str:
        return str(self._texts["months"][day.month - 1])

    def day(self, day: date, *, with_year: bool = False) -> str:
        text = self("format.day", day=day.day, month=self.month(day))
        year = f" {day.year}" if with_year or day.year != self._year else ""
        return (text + year).replace(" ", "\u00a0")

    def days(self, first: date, last: date) -> str:
        return self.day(first) if first == last else f"{self.day(first)} – {self.day(last)}"

    def when(self, after: date, by: date) -> str:
        """For a change between two photos."""
        return self.days(after if is_range(after, by) else by, by)

    def number(self, value: float | None, decimals: int = 0, unit: str = "") -> str:
        if value is None:
            return MISSING
        signs = str.maketrans(",.-", self("format.signs"))
        text = f"{round(value, decimals) + 0.0:,.{decimals}f}".translate(signs)
        return f"{text}\u00a0{unit}" if unit else text

    def hole(self, nest: History) -> str:
        if nest.named_by_size:
            return f"{self(f'size.{nest.bee_type}')} {nest.nest_index}"
        return self("size.hole", number=nest.hole_number)
