"""Translating the fields of a reply that hold the station's own sentences."""

from functools import cache
from typing import Annotated, Any, get_args

import msgspec

from hivehive.core.wording.phrasebook import Language
from hivehive.core.wording.translation import translate

# The type of such a field. What a user wrote is a plain `str`, and is never translated.
Message = Annotated[str, "message"]


def translate_fields(value: Any, shape: Any, language: Language) -> Any:
    """A copy of the value, whose type is `shape`, with each Message in that language."""
    if not _holds_message(shape):
        return value
    if isinstance(value, str):
        return translate(value, language)
    if isinstance(value, list | tuple):
        return [translate_fields(item, shape, language) for item in value]
    if isinstance(value, dict):
        return {key: translate_fields(item, shape, language) for key, item in value.items()}
    if isinstance(value, msgspec.Struct):
        changes = {
            name: translate_fields(getattr(value, name), inner, language)
            for name, inner in _fields(type(value)).items()
        }
        return msgspec.structs.replace(value, **changes)
    return value


@cache
def _holds_message(shape: Any) -> bool:
    waiting, seen = [shape], []
    while waiting:
        if (one := waiting.pop()) == Message:
            return True
        if one not in seen:
            seen.append(one)
            is_struct = isinstance(one, type) and issubclass(one, msgspec.Struct)
            waiting += _fields(one).values() if is_struct else get_args(one)
    return False


@cache
def _fields(struct: type[msgspec.Struct]) -> dict[str, Any]:
    return {field.name: field.type for field in msgspec.structs.fields(struct)}
