from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta, Struct

from hivehive.core.errors import TooLarge
from hivehive.core.worker import Worker
from hivehive.notebook import markdown
from hivehive.records.routes import MAX_BODY
from hivehive.web.access import Access, Role
from hivehive.web.routes import Route, RouteGroup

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
