"""Building HTML and SVG in which a text can only be text."""

import base64
from collections.abc import Iterable
from html import escape
from typing import TypeAlias

_VOID = ("img", "meta", "br")


class Html(str):
    """Markup that is inserted as it is."""


Content: TypeAlias = "str | int | Iterable[Content] | None"


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Html:
    """`name` may end in classes, as in "p.hint". An attribute's `_` stands for `-`."""
    name, *classes = name.split(".")
    given = {"class": " ".join(classes) or None, **attributes}
    pairs = "".join(
        f' {key.replace("_", "-")}="{escape(_attribute(value))}"'
        for key, value in given.items()
        if value is not None
    )
    end = "" if name in _VOID else f"</{name}>"
    return Html(f"<{name}{pairs}>{joined(content)}{end}")


def joined(content: Content) -> Html:
    if isinstance(content, Html):
        return content
    if isinstance(content, str | int):
        return Html(escape(str(content)))
    return Html("".join(map(joined, content or ())))


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _attribute(value: str | float) -> str:
    return f"{round(value, 2):g}" if isinstance(value, float) else str(value)
