"""Markdown as HTML that is safe to put into a page: no raw HTML, scripts or foreign images."""

import re
from collections.abc import Iterable
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*:", re.IGNORECASE)
_SAFE_SCHEMES = ("http:", "https:", "mailto:")
# A page's own headings come first, so a note's start this many levels down.
_HEADING_SHIFT = 2
# Every use of a link reference repeats its address, so a short text can ask for 100 MB of them.
_MAX_GROWTH = 20
# Parsing holds the GIL, and a short text can cause much work: three characters make a whole row
# of a wide table. So steps are counted: tags, lines, and characters that could be markup.
MAX_STEPS = 20_000
_DELIMITERS = re.compile(r"\*+|_+|~+")


class _OutOfSteps(Exception):
    pass


class _Budget:
    def __init__(self) -> None:
        self._left = MAX_STEPS

    def spend(self, steps: int = 1) -> None:
        self._left -= steps
        if self._left < 0:
            raise _OutOfSteps


class _CountedTokens(list["Token"]):
    """The parser has no hook within a table, but appends every cell's tags here."""

    def __init__(self, budget: _Budget) -> None:
        self._budget = budget

    def append(self, token: "Token") -> None:
        self._budget.spend()
        super().append(token)


def render(text: str) -> str:
    return _html(text, _Budget())


def render_all(texts: Iterable[str]) -> list[str]:
    """The texts share MAX_STEPS. One that is too much work is shown as it was typed."""
    budget = _Budget()
    return [_html(text, budget) for text in texts]


def _html(text: str, budget: _Budget) -> str:
    from markdown_it.rules_core import StateCore

    parser = _parser()
    state = StateCore(text, parser, {"budget": budget})
    tokens = state.tokens = _CountedTokens(budget)
    try:
        parser.core.process(state)
    except _OutOfSteps:
        return _as_typed(text)
    attributes = (v for token in tokens for c in token.children or () for v in c.attrs.values())
    if sum(len(str(value)) for value in attributes) > _MAX_GROWTH * len(text):
        return _as_typed(text)
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(6, int(token.tag[1]) + _HEADING_SHIFT)}"
        elif alignment := token.attrs.pop("style", None):  # The dashboard forbids inline styles.
            token.attrs["data-align"] = str(alignment).removeprefix("text-align:")
    html: str = parser.renderer.render(tokens, parser.options, {})
    return html


@cache
def _parser() -> "MarkdownIt":
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False, "breaks": True})
    parser.enable(["table", "strikethrough"])
    parser.validateLink = _is_safe  # type: ignore[method-assign]
    parser.add_render_rule("image", _image)
    # Rules that never match, and are tried before all others.
    parser.inline.ruler.before("text", "budget", _count_stop)
    blocks = ["paragraph", "reference", "blockquote", "list"]
    parser.block.ruler.before("table", "budget", _count_line, {"alt": blocks})
    return parser


def _count_stop(state: Any, silent: bool) -> bool:
    run = _DELIMITERS.match(state.src, state.pos)
    state.env["budget"].spend(len(run[0]) if run else 1)
    return False


def _count_line(state: Any, line: int, end_line: int, silent: bool) -> bool:
    state.env["budget"].spend()
    return False


def _as_typed(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def _is_safe(url: str) -> bool:
    scheme = _SCHEME.match(url.strip())
    return scheme is None or scheme[0].lower() in _SAFE_SCHEMES


def _image(renderer: Any, tokens: Any, index: int, options: Any, env: Any) -> str:
    """An image from another site would tell it who reads the note, so it becomes a link."""
    source = tokens[index].attrs["src"]
    if source.startswith("/") and not source.startswith("//"):
        return str(renderer.image(tokens, index, options, env))
    return f'<a href="{escape(source)}">{escape(tokens[index].content or source)}</a>'
