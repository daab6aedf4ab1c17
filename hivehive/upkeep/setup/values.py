"""What a setting takes, by its definition, and saying so when it is given something else."""

import unicodedata
from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import inspect

from hivehive.core.config import Definition, Trait
from hivehive.core.errors import Invalid
from hivehive.upkeep.setup.wire import SettingForm

MAX_CHARS = 2000
MAX_ITEMS = 50
# Limits and intervals become timers and C integers, which overflow somewhere above this.
MAX_NUMBER = 10**9


def form_of(definition: Definition) -> SettingForm:
    match _bare(inspect.type_info(definition.annotation)):
        case inspect.BoolType():
            return SettingForm("boolean")
        case inspect.IntType() | inspect.FloatType() as number:
            return SettingForm(
                "integer" if isinstance(number, inspect.IntType) else "number",
                minimum=_first(number.ge, number.gt, -MAX_NUMBER),
                maximum=_first(number.le, number.lt, MAX_NUMBER),
            )
        case inspect.StrType() as text:
            return SettingForm(
                "text", min_length=text.min_length, max_length=text.max_length or MAX_CHARS
            )
        case inspect.LiteralType():  # In the order of the definition, which `inspect` loses.
            return SettingForm("choice", choices=definition.annotation.__origin__.__args__)
        case inspect.VarTupleType(item_type=item) if isinstance(_bare(item), inspect.StrType):
            return SettingForm("list", max_length=MAX_ITEMS)
        case _:
            return SettingForm("json")


def checked(name: str, definition: Definition, value: object) -> Any:
    """The value as it is saved: tidied, and of the right type and size."""
    form = form_of(definition)
    if form.kind == "text" and isinstance(value, str) and Trait.SECRET not in definition.traits:
        value = value.strip()
    if form.kind == "list" and isinstance(value, list):
        value = [item.strip() if isinstance(item, str) else item for item in value]
    try:
        converted = msgspec.convert(value, definition.annotation)
    except msgspec.ValidationError:
        raise Invalid(_wanted(form, value), setting=name) from None
    if not _is_within_limits(converted):
        raise Invalid(_wanted(form, value), setting=name)
    return msgspec.to_builtins(converted)


def check_together(section_name: str, section: msgspec.Struct, changes: Mapping[str, Any]) -> None:
    """Applies the section's own rules, which name the key that they are about first."""
    try:
        type(section)(**(msgspec.structs.asdict(section) | dict(changes)))
    except ValueError as error:
        key = next((key for key in changes if str(error).startswith(key)), next(iter(changes)))
        reason = str(error).removeprefix(f"{key}: ")
        raise Invalid(reason, setting=f"{section_name}.{key}") from None


def _is_within_limits(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= MAX_CHARS and _is_one_line(value)
    if isinstance(value, tuple):
        return len(value) <= MAX_ITEMS and all(map(_is_within_limits, value))
    return not isinstance(value, int | float) or abs(value) <= MAX_NUMBER


def _is_one_line(text: str) -> bool:
    return not any(unicodedata.category(char) in ("Cc", "Zl", "Zp") for char in text)


def _wanted(form: SettingForm, value: object) -> str:
    """It never quotes the value, which may be a secret."""
    lowest, highest = form.minimum or 0, form.maximum or 0
    match form.kind:
        case "boolean":
            return "Give true or false"
        case "integer":
            return f"Give a whole number from {lowest:,.0f} to {highest:,.0f}"
        case "number" if value == lowest:
            return f"Give a number above {lowest:,.10g}"
        case "number":
            return f"Give a number from {lowest:,.10g} to {highest:,.10g}"
        case "choice":
            return f"Choose one of these: {', '.join(map(str, form.choices or ()))}"
        case "list":
            return f"Give a list of at most {MAX_ITEMS} lines of text"
        case "text" if not _has_right_length(form, value):
            return f"Give one line of {form.min_length or 0} to {form.max_length} characters"
        case _:
            return "That is not the form that this setting takes; compare it with the default"


def _has_right_length(form: SettingForm, value: object) -> bool:
    if not isinstance(value, str) or not _is_one_line(value):
        return False
    return (form.min_length or 0) <= len(value) <= (form.max_length or MAX_CHARS)


def _bare(info: inspect.Type) -> inspect.Type:
    return info.type if isinstance(info, inspect.Metadata) else info


def _first(*limits: float | None) -> float:
    return next(limit for limit in limits if limit is not None)
