"""List requests: the JSON filter language as SQL, and the page of records that they select.

Every value in a filter becomes a parameter.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Generic, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.records.columns import Column
from hivehive.records.schema import Condition, Row, Schema
from hivehive.web.body import check_depth

T = TypeVar("T")


MAX_CHARS = 4000
MAX_DEPTH = 8
MAX_COMPARISONS = 50
MAX_VALUES = 200
MAX_PATTERN_CHARS = 200

_ORDERINGS = {"lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
_WILDCARDS = {"%": ".*", "_": "."}


def parse_filter(model: Schema, text: str) -> Condition:
    if len(text) > MAX_CHARS:
        raise Invalid(Message("The filter is longer than {limit} characters.", limit=MAX_CHARS))
    check_depth(text.encode())
    try:
        expression = msgspec.json.decode(text)
    except msgspec.DecodeError as error:
        raise Invalid(Message("The filter is not valid JSON: {problem}.", problem=error)) from None
    return _Translator(model).expression(expression, 1)


def all_of(conditions: Iterable[Condition]) -> Condition:
    return _joined("AND", list(conditions) or [Condition("true")])


def any_of(conditions: Iterable[Condition]) -> Condition:
    return _joined("OR", list(conditions) or [Condition("false")])


def equals(column: Column, value: object) -> Condition:
    if value is None:
        return Condition(f"{column.sql_name} IS NULL")
    return Condition(f"{column.sql_name} = ?", (value,))


def one_of(column: Column, values: Iterable[object]) -> Condition:
    params = tuple(values)
    if len(params) > MAX_VALUES:
        raise Invalid(Message("A list of values is limited to {limit}.", limit=MAX_VALUES))
    marks = ", ".join("?" * len(params))
    return Condition(f"{column.sql_name} IN ({marks})" if params else "false", params)


class _Translator:
    def __init__(self, model: Schema) -> None:
        self._model = model
        self._comparisons = 0

    def expression(self, expression: object, depth: int) -> Condition:
        if depth > MAX_DEPTH:
            raise Invalid(
                Message("The filter is nested deeper than {limit} levels.", limit=MAX_DEPTH)
            )
        if not isinstance(expression, dict):
            raise Invalid('A filter is an object, like {"title": {"eq": "Bees"}}.')
        return all_of(self._term(key, value, depth) for key, value in expression.items())

    def _term(self, key: str, value: object, depth: int) -> Condition:
        if key == "not":
            return _negated(self.expression(value, depth + 1))
        if key in ("and", "or"):
            if not isinstance(value, list):
                raise Invalid(Message("'{key}' takes a list of filters.", key=key))
            parts = (self.expression(part, depth + 1) for part in value)
            return all_of(parts) if key == "and" else any_of(parts)
        column = self._model.column(key)
        if not isinstance(value, dict) or not value:
            raise Invalid(
                Message("Field '{field}' takes an operator, like {{\"eq\": 3}}.", field=key)
            )
        self._comparisons += len(value)
        if self._comparisons > MAX_COMPARISONS:
            raise Invalid(
                Message("The filter has more than {limit} comparisons.", limit=MAX_COMPARISONS)
            )
        return all_of(_comparison(column, *pair) for pair in value.items())


def _comparison(column: Column, operator: str, value: object) -> Condition:
    match operator, value:
        case "eq", _:
            return equals(column, None if value is None else column.operand(value))
        case "neq", _:
            return _negated(_comparison(column, "eq", value))
        case "lt" | "lte" | "gt" | "gte", _:
            sql = f"{column.sql_name} {_ORDERINGS[operator]} ?"
            return Condition(sql, (column.operand(value),))
        case "in", list(values):
            return one_of(column, map(column.operand, values))
        case "is_null", bool(is_null):
            return equals(column, None) if is_null else _negated(equals(column, None))
        case "like", str(pattern) if column.is_text and len(pattern) <= MAX_PATTERN_CHARS:
            # LIKE itself backtracks for ever on a pattern like %_%_%_%_x; RE2 never does.
            sql = f"regexp_full_match({column.sql_name}, ?, 'is')"
            return Condition(sql, (re.sub(r"\\?.", _as_regex, pattern, flags=re.DOTALL),))
    raise Invalid(
        Message(
            "Field '{field}' cannot take the operator {operator!r} with this value. There are eq, "
            "neq, lt, lte, gt, gte, in (a list), is_null (true or false) and like (up to {limit} "
            "characters, on text).",
            field=column.name,
            operator=operator[:20],
            limit=MAX_PATTERN_CHARS,
        )
    )


def _as_regex(piece: re.Match[str]) -> str:
    return _WILDCARDS.get(piece[0]) or f"\\x{{{ord(piece[0][-1]):x}}}"


def _negated(condition: Condition) -> Condition:
    """Unlike SQL's NOT, this is true where the condition met a null."""
    return Condition(f"({condition.sql}) IS NOT TRUE", condition.params)


def _joined(word: str, conditions: list[Condition]) -> Condition:
    sql = f" {word} ".join(f"({condition.sql})" for condition in conditions)
    return Condition(sql, tuple(param for condition in conditions for param in condition.params))


MAX_PAGE_SIZE = 100
MAX_SEARCH_WORDS = 10
SORTED_CHARS = 200


class ListQuery(Struct):
    """Each `filter[field]=value` also asks for equality; an empty value asks for null."""

    page: Annotated[int, Meta(ge=1, le=10**9)] = 1
    page_size: Annotated[int, Meta(ge=1, description="More than 100 counts as 100")] = 20
    sort: str = "id"
    order: Literal["asc", "desc"] = "asc"
    q: Annotated[str, Meta(max_length=200, description="Words that must all be found")] = ""
    ids: Annotated[str, Meta(description="Like 3,5,8")] = ""
    filter: Annotated[str, Meta(description='JSON, like {"title":{"like":"%bee%"}}')] = ""


class Page(Struct, Generic[T]):
    items: list[T]
    total: int
    total_pages: int
    page: int
    page_size: int


def conditions_of(
    model: Schema, query: ListQuery, parameters: Iterable[tuple[str, str]]
) -> Iterator[Condition]:
    """`parameters` are all of the request's, among them any `filter[field]`."""
    equalities = [(k[7:-1], v) for k, v in parameters if k.startswith("filter[") and k[-1] == "]"]
    words = query.q.split()
    if len(equalities) > MAX_COMPARISONS or len(words) > MAX_SEARCH_WORDS:
        raise Invalid(
            Message(
                "A list takes {filters} filters and {words} words.",
                filters=MAX_COMPARISONS,
                words=MAX_SEARCH_WORDS,
            )
        )
    for name, text in equalities:
        column = model.column(name)
        is_null = text == "" or (text == "null" and not column.is_text)
        yield equals(column, None if is_null else column.operand(_valid_utf8(text), strict=False))
    yield from map(model.search, map(_valid_utf8, words))
    if query.ids:
        key = model.column("id")
        yield one_of(
            key, (key.operand(i.strip(), strict=False) for i in _valid_utf8(query.ids).split(","))
        )
    if query.filter:
        yield parse_filter(model, _valid_utf8(query.filter))


def page_of(db: Db, model: Schema, query: ListQuery, conditions: Iterable[Condition]) -> Page[Row]:
    where, size = all_of(conditions), min(query.page_size, MAX_PAGE_SIZE)
    db.begin()
    column = model.column(query.sort)
    key = f"left({column.comparable}, {SORTED_CHARS})" if column.is_text else column.comparable
    source, skipped = f"FROM {model.table} WHERE {where.sql}", (query.page - 1) * size
    total, items = db.value(f"SELECT count(*) {source}", *where.params), []
    if skipped < total:
        # Only ids are sorted, since sorting whole records would hold all that are skipped.
        sql = f"""SELECT id {source} ORDER BY {key} {query.order} NULLS LAST, id {query.order}
                  LIMIT {size} OFFSET {skipped}"""
        ids = [record_id for (record_id,) in db.rows(sql, *where.params)]
        names = ", ".join(column.sql_name for column in model.public.values())
        chosen = one_of(model.columns["id"], ids)
        items = db.dicts(f"SELECT {names} FROM {model.table} WHERE {chosen.sql}", *chosen.params)
        items.sort(key=lambda item: ids.index(item["id"]))
    return Page(items, total, -(-total // size), query.page, size)


def _valid_utf8(text: str) -> str:
    """Bytes of a URL that were not UTF-8 arrive as surrogates, which nothing can encode."""
    return text.encode(errors="replace").decode()
