"""An OpenAPI 3.1 document, derived from the route declarations."""

import re
from collections.abc import Sequence
from typing import Any, get_args

import msgspec
from aiohttp import web

from hivehive import __version__
from hivehive.web.access import Access, Role, Rule
from hivehive.web.routes import Route

Json = dict[str, Any]

_PATH_PARAMETER = re.compile(r"\{(\w+)(?::[^{}]+)?\}")
_SCHEMES = {
    "adminKey": {"type": "apiKey", "in": "header", "name": "X-Admin-Key"},
    "session": {"type": "apiKey", "in": "cookie", "name": "hf_admin_session"},
    "bearer": {"type": "http", "scheme": "bearer", "description": "Access token or admin key"},
    "deviceKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
_LOGINS: list[Json] = [{"adminKey": []}, {"session": []}, {"bearer": []}]
_REFERENCE = "#/components/schemas/"


def openapi_document(routes: Sequence[Route]) -> Json:
    routes = [route for route in routes if route.status != 405]  # Those exist only to refuse.
    shapes = [shape for route in routes for shape in _shapes(route).values()]
    schemas, components = msgspec.json.schema_components(
        shapes, ref_template=_REFERENCE + "{name}", schema_hook=lambda _: {"type": "string"}
    )
    remaining = iter(schemas)
    paths: dict[str, Json] = {}
    for route in routes:
        path = _PATH_PARAMETER.sub(r"{\1}", route.path)
        own = {role: next(remaining) for role in _shapes(route)}
        paths.setdefault(path, {})[route.method.lower()] = _operation(route, path, own, components)
    return {
        "openapi": "3.1.0",
        "info": {"title": "HiveHive", "version": __version__},
        "tags": [{"name": title} for title in dict.fromkeys(r.group.title for r in routes)],
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": _SCHEMES},
    }


def _shapes(route: Route) -> dict[str, Any]:
    """The types that need a schema, by their role in the operation."""
    hints = route.hints
    shapes = {f"path {name}": hints.get(name, str) for name in _PATH_PARAMETER.findall(route.path)}
    shapes |= {
        "query": hints.get("query"),
        "body": route.takes or hints.get("body"),
        "reply": route.gives or hints.get("return"),
    }
    return {role: shape for role, shape in shapes.items() if _is_data(shape)}


def _is_data(shape: Any) -> bool:
    if shape in (None, type(None), bytes):
        return False
    parts = (shape, *get_args(shape))
    return not any(isinstance(p, type) and issubclass(p, web.StreamResponse) for p in parts)


def _operation(route: Route, path: str, schemas: dict[str, Json], components: Json) -> Json:
    summary, _, rest = route.description.partition("\n\n")
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": schemas[f"path {name}"]}
        for name in _PATH_PARAMETER.findall(path)
    ]
    if "query" in schemas:
        query = resolve(schemas["query"], components)
        rest = f"{rest}\n\n{query.get('description', '')}".strip()
        parameters += [
            {"name": name, "in": "query", "required": name in query["required"], "schema": schema}
            for name, schema in query.get("properties", {}).items()
        ]
    success: Json = {"description": "Success"}
    if route.status != 204 and route.status < 300:
        success["content"] = {route.gives_type: {"schema": schemas.get("reply", {})}}
    operation: Json = {
        "operationId": route.method.lower() + re.sub(r"\W", "_", path),
        "tags": [route.group.title],
        "summary": " ".join(summary.split()),
        "description": rest,
        "x-access": route.access.who,
        "security": _security(route.access),
        "parameters": parameters,
        "responses": {
            str(route.status): success,
            "default": {"description": "An error, as JSON in the shape of the route's contract"},
        },
    }
    if "body" in schemas or "body" in route.hints or route.takes:
        schema = schemas.get("body", {})
        if route.takes_type == "multipart/form-data":
            schema = _with_files(resolve(schema, components))
        operation["requestBody"] = {"content": {route.takes_type: {"schema": schema}}}
    return operation


def _security(rule: Rule) -> list[Json]:
    if rule.needs_device_key:
        return [{"deviceKey": []}]
    if rule.role > Role.GUEST:
        return _LOGINS
    return [] if rule is Access.OPEN else [{}, *_LOGINS]


def resolve(schema: Json, components: Json) -> Json:
    found: Json = components[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    return found


def _with_files(form: Json) -> Json:
    """In a multipart form, a `bytes` field is a file rather than base64 text."""
    file = {"type": "string", "format": "binary"}
    fields = {
        name: file if any("contentEncoding" in s for s in field.get("anyOf", [field])) else field
        for name, field in form.get("properties", {}).items()
    }
    return form | {"properties": fields}
