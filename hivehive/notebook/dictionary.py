"""Glossaries: terms, their other names, and how well each user knows them."""

from enum import IntEnum

import msgspec

from hivehive.core.db import Db
from hivehive.notebook.glossary import GLOSSARIES
from hivehive.records.columns import Column, OnDelete, Type
from hivehive.records.core_plugin import OWNER
from hivehive.records.models import Plugin, RecordModel
from hivehive.records.queries import any_of
from hivehive.records.schema import Condition


class Level(IntEnum):
    UNKNOWN = 0
    RECOGNIZED = 1
    UNDERSTOOD = 2
    APPLIED = 3
    INTERNALIZED = 4


FIRST_TERMS = [(map_id, t) for map_id, g in enumerate(GLOSSARIES, 1) for t in g.terms]
_OF_TERM = Column(
    "dictionary_term_id",
    Type.INTEGER,
    mandatory=True,
    fixed=True,
    references="dictionary_term",
    on_delete=OnDelete.CASCADE,
)

dictionary_map = RecordModel(
    "dictionary_map",
    [
        Column("name", Type.TEXT, mandatory=True),
        Column("description", Type.TEXTAREA),
        Column("language", Type.TEXT, max_length=12),
    ],
    title_column="name",
    initial=[
        {"name": g.name, "description": g.description, "language": g.language} for g in GLOSSARIES
    ],
)

term = RecordModel(
    "dictionary_term",
    [
        Column("title", Type.TEXT, mandatory=True),
        Column("disambiguation", Type.TEXT),
        Column("definition", Type.TEXTAREA),
        Column("dictionary_map_id", Type.INTEGER, mandatory=True, references="dictionary_map"),
    ],
    title_column="title",
    unique_together=[("dictionary_map_id", "title", "disambiguation")],
    initial=[
        {
            "dictionary_map_id": map_id,
            "title": t.title,
            "disambiguation": t.kind,
            "definition": t.definition,
        }
        for map_id, t in FIRST_TERMS
    ],
)

alias = RecordModel(
    "dictionary_term_alias",
    [_OF_TERM, Column("alias", Type.TEXT, mandatory=True)],
    title_column="alias",
    unique_together=[("dictionary_term_id", "alias")],
    initial=[
        {"dictionary_term_id": term_id, "alias": name}
        for term_id, (_, t) in enumerate(FIRST_TERMS, 1)
        for name in t.aliases
    ],
)

understanding = RecordModel(
    "dictionary_term_understanding",
    [_OF_TERM, OWNER, Column("level", Type.INTEGER, default=0, choices=tuple(Level))],
    unique_together=[("dictionary_term_id", "user_id")],
    owner="user_id",
)


@term.instead_of_search
def by_text_or_alias(word: str) -> Condition:
    named = alias.text_contains(word)
    sql = f"id IN (SELECT dictionary_term_id FROM {alias.table} WHERE {named.sql})"
    return any_of([term.text_contains(word), Condition(sql, named.params)])


PLUGIN = Plugin("dictionary", "Dictionary", (dictionary_map, term, alias, understanding))


class PublicTerm(msgspec.Struct):
    """`plug` names the dashboard's picture of it, and `html` is the rendered `definition`."""

    id: int
    title: str
    disambiguation: str | None
    definition: str
    aliases: list[str]
    language: str
    plug: str | None
    html: str = ""


class PublicGlossary(msgspec.Struct):
    terms: list[PublicTerm]


def public_terms(db: Db) -> list[PublicTerm]:
    """The terms that a station starts with, as edited since. Terms that users add need a login."""
    rows = db.rows(
        f"""SELECT t.id, title, disambiguation, coalesce(definition, ''),
                coalesce(list(a.alias ORDER BY a.id) FILTER (a.id IS NOT NULL), [])
            FROM {term.table} t
            LEFT JOIN {alias.table} a ON a.dictionary_term_id = t.id
            WHERE t.id <= ? GROUP BY ALL ORDER BY title""",
        len(FIRST_TERMS),
    )
    terms = []
    for term_id, title, kind, definition, aliases in rows:
        glossary, first = FIRST_TERMS[term_id - 1]
        language = GLOSSARIES[glossary - 1].language
        terms.append(PublicTerm(term_id, title, kind, definition, aliases, language, first.plug))
    return terms
