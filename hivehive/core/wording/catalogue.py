"""The languages: their gettext catalogues, and how they write numbers, dates and quotations.

`de.po` translates every template. `en.po` says a few of them more plainly than a contract does.
Both are compiled in memory when first needed, so there is no .mo file that could be out of date.
"""

import gettext
import io
import re
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Literal, get_args

Language = Literal["en", "de"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
FOLDER = Path(__file__).parent
# Begins the comment that holds an entry's code. A plural may have a second code after the first.
CODE_COMMENT = "code: "


@dataclass(frozen=True)
class Conventions:
    quotation_marks: str
    thousands_and_decimal_marks: str
    months: str
    short_months: str
    # What stands in place of each part of an English strftime pattern.
    date_patterns: dict[str, str] = field(default_factory=dict)

    def number(self, value: float, spec: str) -> str:
        return format(value, spec).translate(str.maketrans(",.", self.thousands_and_decimal_marks))

    def date(self, value: date, pattern: str) -> str:
        for english, own in self.date_patterns.items():
            pattern = pattern.replace(english, own)
        for code, names in (("%B", self.months), ("%b", self.short_months)):
            pattern = pattern.replace(code, names.split()[value.month - 1])
        return value.strftime(pattern)

    def quoted(self, template: str) -> str:
        """With quotation marks in place of `backticks`."""
        opening, closing = self.quotation_marks[0], self.quotation_marks[1]
        return re.sub(r"`([^`]*)`", rf"{opening}\1{closing}", template)


CONVENTIONS: dict[Language, Conventions] = {
    "en": Conventions(
        "“”",
        ",.",
        "January February March April May June July August September October November December",
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    ),
    "de": Conventions(
        "„“",
        ".,",
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "Jan. Feb. März Apr. Mai Juni Juli Aug. Sept. Okt. Nov. Dez.",
        {"%Y-%m-%d": "%d.%m.%Y", "%-d %B": "%-d. %B", "%-d %b": "%-d. %b", "%d %b": "%-d. %B"},
    ),
}


@dataclass(frozen=True)
class Catalogues:
    translations: dict[Language, gettext.GNUTranslations]
    codes: dict[str, list[str]]


@cache
def catalogues() -> Catalogues:
    """The first call reads the files, and blocks."""
    import polib

    files = {language: polib.pofile(str(FOLDER / f"{language}.po")) for language in LANGUAGES}
    return Catalogues(
        {key: gettext.GNUTranslations(io.BytesIO(po.to_binary())) for key, po in files.items()},
        {
            entry.msgid: entry.tcomment.removeprefix(CODE_COMMENT).split()
            for entry in files["de"]
            if entry.tcomment.startswith(CODE_COMMENT)
        },
    )
