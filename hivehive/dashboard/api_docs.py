"""The station's description of its own routes: as OpenAPI, and as a page that needs no script."""

import asyncio
import base64
import hashlib
import json
import re
from collections.abc import Callable, Sequence
from html import escape

from aiohttp import web

from hivehive.web.access import Access, Peer
from hivehive.web.openapi import Json, openapi_document, resolve
from hivehive.web.routes import Route, RouteGroup, json_response, route


class ApiDocRoutes(RouteGroup):
    title = "API reference"

    def __init__(self, all_routes: Callable[[], Sequence[Route]]) -> None:
        self._all_routes = all_routes
        self._building = asyncio.Lock()
        self._built: tuple[dict[str, object], str] | None = None

    @route("GET", "/openapi.json", access=Access.PUBLIC)
    async def document(self, peer: Peer) -> web.Response:
        """Every route, as OpenAPI 3.1."""
        servers = {"servers": [{"url": peer.prefix}]} if peer.prefix else {}
        return json_response((await self._reference())[0] | servers)

    @route("GET", "/api/docs", access=Access.PUBLIC, gives_type="text/html")
    async def page(self, peer: Peer) -> web.Response:
        """Every route, as a page to read."""
        return web.Response(
            text=(await self._reference())[1].replace('href="/', f'href="{peer.prefix}/'),
            content_type="text/html",
            headers={"Content-Security-Policy": CONTENT_SECURITY_POLICY},
        )

    async def _reference(self) -> tuple[dict[str, object], str]:
        def build() -> tuple[dict[str, object], str]:
            document = openapi_document(self._all_routes())
            return document, reference_page(document)

        async with self._building:
            self._built = self._built or await asyncio.to_thread(build)
        return self._built


_STYLE = """
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif;
  --line: light-dark(#ddd8cc, #3a372f); --accent: light-dark(#8a5200, #f0b95a);
  background: light-dark(#faf8f3, #191814); color: light-dark(#26231c, #ece8de) }
body { max-width: 58rem; margin: auto; padding: 1rem 1rem 4rem }
a { color: var(--accent) }
h2 { margin-top: 2.5rem } h3 { font-size: .95rem; margin: 1rem 0 .25rem }
nav ul { columns: 16rem; padding-left: 1.2rem }
details { border-top: 1px solid var(--line); padding: .5rem 0 }
summary { cursor: pointer; overflow-wrap: anywhere }
summary b { display: inline-block; width: 4.2rem; font-size: .8rem; color: var(--accent) }
summary span { display: block; margin-left: 1.1rem; font-size: .9rem; opacity: .8 }
details > div { margin-left: 1.1rem }
code, pre { font-family: ui-monospace, monospace; font-size: .9rem }
pre { margin: 0; padding: .75rem; border-radius: .5rem; white-space: pre-wrap;
  overflow-wrap: anywhere; background: light-dark(#f0ece1, #24221c) }
"""
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; frame-ancestors 'none'"
)
_LIMITS = {
    "minimum": "min",
    "maximum": "max",
    "exclusiveMinimum": "above",
    "exclusiveMaximum": "below",
    "maxLength": "max length",
    "format": "format",
    "default": "default",
}


def reference_page(document: Json) -> str:
    components = document["components"]["schemas"]
    sections: dict[str, list[str]] = {tag["name"]: [] for tag in document["tags"]}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            sections[operation["tags"][0]].append(_entry(method, path, operation, components))
    links = "".join(f'<li><a href="#{_anchor(t)}">{escape(t)}</a></li>' for t in sections)
    body = "".join(
        f'<h2 id="{_anchor(title)}">{escape(title)}</h2>{"".join(entries)}'
        for title, entries in sections.items()
    )
    return f"""<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>HiveHive API</title><style>{_STYLE}</style>
<main><h1>HiveHive API {escape(document["info"]["version"])}</h1>
<p>Every route of this station. Admins send <code>X-Admin-Key</code>, a Bearer token or the login
cookie; devices send <code>X-API-Key</code>. A field marked <code>?</code> may be left out.
Also as <a href="/openapi.json">OpenAPI</a>. Back to the <a href="/">dashboard</a>.</p>
<nav><ul>{links}</ul></nav>{body}</main></html>"""


def _entry(method: str, path: str, operation: Json, components: Json) -> str:
    blocks = {}
    if parameters := operation["parameters"]:
        blocks["Parameters"] = "\n".join(
            f"{p['name']}{'' if p['required'] else '?'}: {_outline(p['schema'], components)}"
            for p in parameters
        )
    for media, content in operation.get("requestBody", {}).get("content", {}).items():
        blocks[f"Request, {media}"] = _outline(content["schema"], components)
    for status, response in operation["responses"].items():
        for media, content in response.get("content", {}).items():
            blocks[f"Reply {status}, {media}"] = _outline(content["schema"], components)
    parts = "".join(f"<h3>{escape(h)}</h3><pre>{escape(text)}</pre>" for h, text in blocks.items())
    return (
        f"<details><summary><b>{method.upper()}</b><code>{escape(path)}</code>"
        f"<span>{_prose(operation['summary'])}</span></summary><div>"
        f"<p>Who: {escape(operation['x-access'])}. {_prose(operation['description'])}</p>"
        f"{parts}</div></details>"
    )


def _outline(schema: Json, components: Json, parents: tuple[str, ...] = ()) -> str:
    """A schema in the manner of a TypeScript type."""
    if reference := schema.get("$ref"):
        if reference in parents:
            return "{...}"
        return _outline(resolve(schema, components), components, (*parents, reference))
    if choices := schema.get("anyOf"):
        return " | ".join(_outline(choice, components, parents) for choice in choices)
    if "enum" in schema:
        return " | ".join(map(json.dumps, schema["enum"]))
    if schema.get("type") == "array":
        items = schema.get("prefixItems") or [schema.get("items") or {}]
        return f"[{', '.join(_outline(item, components, parents) for item in items)}]"
    if schema.get("type") == "object":
        required = schema.get("required", ())
        lines = [f"// {line}" for line in schema.get("description", "").splitlines() if line]
        lines += [
            f"{name}{'' if name in required else '?'}: {_outline(field, components, parents)}"
            for name, field in schema.get("properties", {}).items()
        ]
        if isinstance(values := schema.get("additionalProperties"), dict):
            lines.append(f"[key]: {_outline(values, components, parents)}")
        return "{\n  " + "\n".join(lines).replace("\n", "\n  ") + "\n}" if lines else "object"
    limits = [f"{word} {schema[key]}" for key, word in _LIMITS.items() if schema.get(key)]
    return str(schema.get("type", "any")) + (f" ({', '.join(limits)})" if limits else "")


def _prose(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())
