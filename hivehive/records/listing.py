"""A list request: its parameters, and the page of records that they select."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.records.filters import MAX_COMPARISONS, all_of, equals, one_of, parse_filter
from hivehive.records.schema import Condition, Row, Schema

T = TypeVar("T")

MAX_PAGE_SIZE = 100
MAX_SEARCH_WORDS = 10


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
        raise Invalid(f"A list takes {MAX_COMPARISONS} filters and {MAX_SEARCH_WORDS} words.")
    for name, text in equalities:
        column = model.column(name)
        is_null = text == "" or (text == "null" and not column.is_text)
        yield equals(column, None if is_null else column.operand(_whole(text), strict=False))
    yield from map(model.search, map(_whole, words))
    if query.ids:
        key = model.column("id")
        yield one_of(
            key, (key.operand(i.strip(), strict=False) for i in _whole(query.ids).split(","))
        )
    if query.filter:
        yield parse_filter(model, _whole(query.filter))


def page_of(db: Db, model: Schema, query: ListQuery, conditions: Iterable[Condition]) -> Page[Row]:
    where, size = all_of(conditions), min(query.page_size, MAX_PAGE_SIZE)
    order = f"{model.column(query.sort).comparable} {query.order} NULLS LAST, id {query.order}"
    source, skipped = f"FROM {model.table} WHERE {where.sql}", (query.page - 1) * size
    total, items = db.value(f"SELECT count(*) {source}", *where.params), []
    if skipped < total:
        names = ", ".join(column.sql_name for column in model.public.values())
        sql = f"SELECT {names} {source} ORDER BY {order} LIMIT {size} OFFSET {skipped}"
        items = db.dicts(sql, *where.params)
    return Page(items, total, -(-total // size), query.page, size)


def _whole(text: str) -> str:
    """Bytes of a URL that were not UTF-8 arrive as surrogates, which nothing can encode."""
    return text.encode(errors="replace").decode()
