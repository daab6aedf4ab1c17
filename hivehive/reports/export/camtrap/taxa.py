"""Finding a scientific name in what the owner typed as a nest's species."""

import re

_NAME = re.compile(
    r"""(?P<genus>[A-Za-z][a-z]{2,})
        (?:\ spp?\.?|\ spec\.?|(?P<epithets>(?:\ [a-z]{3,}){1,2}))?
        (?:\ [A-Z][\w.& ]*,\ \d{4})?  # Its author and year.""",
    re.VERBOSE,
)
# "Red mason bee" and "Mauerbiene" have the form of scientific names too.
_EVERYDAY = re.compile(
    r"""\b(bees?|wasps?|fly|flies|ants?|spiders?|mason|earwig|unknown|none|maybe|probably|not)\b
        |cutter|biene|wespe|hummel|fliege|spinne|ameise|wurm|schneider
        |\b(unbekannt|keine|vielleicht|wohl|nicht)\b""",
    re.VERBOSE | re.IGNORECASE,
)
_LATIN_ENDING = re.compile(r"(a|ae|e|i|o|on|or|er|um|s|x)$")


def scientific_name(words: str) -> str | None:
    """None for an everyday name, which may stand for several species, or one marked as a guess."""
    if "?" in words:
        return None
    parts = (" ".join(part.split()) for part in re.split(r"[()]", words))
    found = [name for part in parts if (name := _name_in(part))]
    # With two, one may be a subgenus, or the owner could not decide.
    return found[0] if len(found) == 1 else None


def _name_in(text: str) -> str | None:
    match = _NAME.fullmatch(text)
    if match is None or _EVERYDAY.search(text):
        return None
    name = match["genus"].capitalize() + (match["epithets"] or "")
    return name if all(_LATIN_ENDING.search(word) for word in name.split()) else None
