"""Markdown as HTML that is safe to put into a page: no raw HTML, scripts or foreign images."""

import re
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from markdown_it import MarkdownIt

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*:", re.IGNORECASE)
_SAFE_SCHEMES = ("http:", "https:", "mailto:")
# A page's own headings come first, so a note's start this many levels down.
_HEADING_SHIFT = 2
# Every use of a link reference repeats its address, so a short text can ask for 100 MB of them.
_MAX_GROWTH = 20


def render(text: str) -> str:
    """Blocks."""
    parser = _parser()
    tokens = parser.parse(text)
    attributes = (v for token in tokens for c in token.children or () for v in c.attrs.values())
    if sum(len(str(value)) for value in attributes) > _MAX_GROWTH * len(text):
        return f"<pre>{escape(text)}</pre>"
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
    return parser


def _is_safe(url: str) -> bool:
    scheme = _SCHEME.match(url.strip())
    return scheme is None or scheme[0].lower() in _SAFE_SCHEMES


def _image(renderer: Any, tokens: Any, index: int, options: Any, env: Any) -> str:
    """An image from another site would tell it who reads the note, so it becomes a link."""
    source = tokens[index].attrs["src"]
    if source.startswith("/") and not source.startswith("//"):
        return str(renderer.image(tokens, index, options, env))
    return f'<a href="{escape(source)}">{escape(tokens[index].content or source)}</a>'
