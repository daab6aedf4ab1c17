from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta, Struct

from hivehive.core.errors import TooLarge
from hivehive.core.store import Store
from hivehive.core.worker import Worker
from hivehive.notebook import markdown
from hivehive.notebook.open_glossary import OpenGlossary, open_terms
from hivehive.records.routes import MAX_BODY
from hivehive.web.access import Access, Role
from hivehive.web.routes import Route, RouteGroup, route

MAX_CHARS = 100_000


class Texts(Struct):
    texts: Annotated[list[str], Meta(max_length=100)]


class Rendered(Struct):
    html: list[str]


class MarkdownRoutes(RouteGroup):
    title = "Notebook"

    def __init__(self, lowest_role: Role, worker: Worker) -> None:
        self._rule = Access.by_mode(lowest_role)
        self._worker = worker

    def routes(self) -> Iterator[Route]:
        yield Route(self, "POST", "/api/markdown", self._render, self._rule, max_body=MAX_BODY)

    async def _render(self, body: Texts) -> Rendered:
        """Render the Markdown of notes or terms as safe HTML."""
        if sum(map(len, body.texts)) > MAX_CHARS:
            raise TooLarge(f"The texts are longer than {MAX_CHARS} characters together")
        return Rendered(await self._worker.run(lambda: markdown.render_all(body.texts)))


class GlossaryRoutes(RouteGroup):
    title = "Notebook"

    def __init__(self, store: Store, worker: Worker) -> None:
        self._store = store
        self._worker = worker

    @route("GET", "/api/glossary", access=Access.PUBLIC)
    async def glossary(self) -> OpenGlossary:
        """The terms on bees and plugs that every station starts with, in English and German."""
        terms = await self._store.read(open_terms)
        rendered = await self._worker.run(lambda: markdown.render_all(t.definition for t in terms))
        for term, html in zip(terms, rendered, strict=True):
            term.html = html
        return OpenGlossary(terms)
