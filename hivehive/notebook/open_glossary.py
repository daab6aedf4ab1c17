"""What visitors may read: the terms that a station starts with, as its owner has left them."""

import msgspec

from hivehive.core.db import Db
from hivehive.notebook import dictionary
from hivehive.notebook.glossary import GLOSSARIES


class OpenTerm(msgspec.Struct):
    """`plug` names the dashboard's picture of it, and `html` is the rendered `definition`."""

    id: int
    title: str
    disambiguation: str | None
    definition: str
    aliases: list[str]
    language: str
    plug: str | None
    html: str = ""


class OpenGlossary(msgspec.Struct):
    terms: list[OpenTerm]


def open_terms(db: Db) -> list[OpenTerm]:
    """Terms that users add are theirs, and stay behind the notebook's login."""
    rows = db.rows(
        f"""SELECT t.id, title, disambiguation, coalesce(definition, ''),
                coalesce(list(a.alias ORDER BY a.id) FILTER (a.id IS NOT NULL), [])
            FROM {dictionary.term.table} t
            LEFT JOIN {dictionary.alias.table} a ON a.dictionary_term_id = t.id
            WHERE t.id <= ? GROUP BY ALL ORDER BY title""",
        len(dictionary.FIRST_TERMS),
    )
    terms = []
    for term_id, title, kind, definition, aliases in rows:
        glossary, first = dictionary.FIRST_TERMS[term_id - 1]
        language = GLOSSARIES[glossary - 1].language
        terms.append(OpenTerm(term_id, title, kind, definition, aliases, language, first.plug))
    return terms
