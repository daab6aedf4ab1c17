"""From the owner's words for a species to a name that a database of biodiversity can take.

Any word has the form of a genus, so one that stands alone must be known here. What is in doubt
gets a higher taxon, which says less and is still true.
"""

import re

# Only bees and wasps plug the holes of a hotel.
UNNAMED = "Hymenoptera"
ANY_ANIMAL = "Animalia"

_BEES_AND_WASPS = re.compile(
    r"""\b(Aglaoapis|Agenioideus|Allodynerus|Ancistrocerus|Anthidiellum|Anthidium|Anthophora
    |Ashmeadiella|Auplopus|Centris|Ceratina|Chelostoma|Chrysis|Chrysura|Coelioxys|Colletes
    |Crossocerus|Dianthidium|Dioxys|Dipogon|Discoelius|Ectemnius|Ephialtes|Eumenes|Euodynerus
    |Gasteruption|Heriades|Hoplitis|Hylaeus|Isodontia|Leucospis|Lithurgus|Megachile|Melittobia
    |Microdynerus|Monobia|Monodontomerus|Nitela|Odynerus|Omalus|Osmia|Pachodynerus|Passaloecus
    |Pemphredon|Pison|Protosmia|Psenulus|Pseudoanthidium|Pseudomalus|Rhopalum|Sapyga|Sapygina
    |Solierella|Spilomena|Stelis|Stigmus|Symmorphus|Trichrysis|Trypoxylon|Xylocopa)\b""",
    re.VERBOSE | re.IGNORECASE,
)
_OTHER_KNOWN = re.compile(
    r"""Acari|Anthrax|Anthrenus|Araneae|Cacoxenus|Chaetodactylus|Forficula|Insecta|Megatoma|Ptinus
    |Trichodes|Trogoderma|\w{2,}(idae|inae|oidea|ptera)|\w{4,}ini""",
    re.VERBOSE,
)
_EVERYDAY_BEE_OR_WASP = re.compile(
    r"\b(bees?|wasps?)\b|cutter|biene|wespe|schneider", re.IGNORECASE
)

_NAME = re.compile(
    r"""(?P<genus>[A-Za-z][a-z]{2,})
        (?:(?P<open>\ spp?\.?|\ spec\.?)|(?P<epithets>(?:\ [A-Za-z][a-z]{2,})(?:\ [a-z]{3,})?))?
        (?P<author>\ [A-Z][\w.&' -]*(?:,?\ \d{4})?)?""",
    re.VERBOSE,
)
_NO_PART_OF_A_NAME = re.compile(
    r"""\b(bees?|wasps?|(fe)?males?|species|cocoons?|larvae?|unsure|maybe|perhaps|or
        |oder|unsicher|vielleicht|kokons?|larve)\b|biene|wespe""",
    re.VERBOSE | re.IGNORECASE,
)
_LATIN_ENDING = re.compile(r"(a|e|i|o|on|or|er|um|s|x)$")
# For a genus that is not known here, both words must end as few everyday ones do.
_LATIN_GENUS = re.compile(r"\w+(a|us|um|is|es|on|x)\b")
_PLAINLY_LATIN = re.compile(_LATIN_GENUS.pattern + r"( \w+(a|ae|i|us|um|is|[ae]ns|pes|x))+")


def taxon_of(words: str | None) -> str:
    """The scientific name in the words, or else the lowest taxon that is safe."""
    if words is None:
        return UNNAMED
    is_bee_or_wasp = _BEES_AND_WASPS.search(words) or _EVERYDAY_BEE_OR_WASP.search(words)
    return scientific_name(words) or (UNNAMED if is_bee_or_wasp else ANY_ANIMAL)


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
    if match is None or _NO_PART_OF_A_NAME.search(text):
        return None
    genus, epithets = match["genus"].capitalize(), (match["epithets"] or "").lower()
    if not all(map(_LATIN_ENDING.search, epithets.split())) or _BEES_AND_WASPS.search(epithets):
        return None
    is_known = _BEES_AND_WASPS.fullmatch(genus) or _OTHER_KNOWN.fullmatch(genus)
    is_plain = _PLAINLY_LATIN.fullmatch(genus + epithets) or (
        match["open"] and _LATIN_GENUS.search(genus)
    )
    return genus + epithets if is_known or is_plain else None
