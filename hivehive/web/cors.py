"""The CORS headers of a reply."""

from hivehive.web.routes import Cors


def cors_headers(rule: Cors, origin: str | None, allowed: tuple[str, ...]) -> dict[str, str]:
    headers = {
        "Access-Control-Allow-Methods": rule.methods,
        "Access-Control-Allow-Headers": rule.headers,
        "Access-Control-Expose-Headers": rule.exposed,
        "Access-Control-Max-Age": "3600",
        "Vary": "Origin",
    }
    if origin is not None and origin != "*" and origin in allowed:
        headers["Access-Control-Allow-Origin"] = origin
        headers["Access-Control-Allow-Credentials"] = "true"
    elif "*" in allowed:
        headers["Access-Control-Allow-Origin"] = "*"
    elif allowed and rule.without_origin:
        headers["Access-Control-Allow-Origin"] = allowed[0]
    return headers
