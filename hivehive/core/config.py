"""Reading settings from a file, variables and flags, and writing their reference."""

import codecs
import difflib
import textwrap
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import msgspec

from hivehive.core.errors import Invalid

ENV_PREFIX = "HIVEHIVE_"
_SWITCH_WORDS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One table of config.toml. Give each field a default and `Meta(description=...)`.

    Raise ValueError in `__post_init__` for what a type cannot say.
    """


S = TypeVar("S", bound=msgspec.Struct)


def load(
    shape: type[S],
    file: Path | None,
    environment: Mapping[str, str],
    aliases: Mapping[str, str],
    flags: Mapping[str, object],
) -> S:
    """Flags beat variables, which beat the file. Settings are named `section.key`."""
    fields = _fields(shape)
    given: list[tuple[str, object, str]] = []
    if file is not None:
        given += [(name, value, f"in {file}") for name, value in _read_file(file, fields).items()]
    variables = dict(aliases) | {ENV_PREFIX + n.replace(".", "_").upper(): n for n in fields}
    for variable in environment:
        if variable.startswith(ENV_PREFIX) and variable not in variables:
            raise Invalid(f"Unknown variable {variable}{_suggestion(variable, variables)}")
    for variable, name in variables.items():
        if text := environment.get(variable):
            given.append((name, _from_text(text, fields[name].type), f"in {variable}"))
    given += [(name, value, "on the command line") for name, value in flags.items()]

    tables: dict[str, dict[str, object]] = {}
    for name, value, origin in given:
        section, key = name.split(".")
        try:
            checked = msgspec.convert(value, fields[name].type, strict=False)
        except msgspec.ValidationError as error:
            raise Invalid(f"Wrong value for {name} {origin}: {error}") from None
        tables.setdefault(section, {})[key] = msgspec.to_builtins(checked)
    try:
        return msgspec.convert(tables, shape)
    except msgspec.ValidationError as error:
        raise Invalid(f"Wrong setting: {str(error).replace('`$.', '`')}") from None


def reference(shape: type[msgspec.Struct]) -> str:
    """Every setting with its description and default, as TOML."""
    lines = []
    for section in msgspec.structs.fields(shape):
        lines += ["", *_comment(section.type.__doc__.splitlines()[0]), f"[{section.name}]"]
        defaults = section.type()
        for field in msgspec.structs.fields(section.type):
            lines += _comment(get_args(field.type)[1].description)
            default = msgspec.json.encode(getattr(defaults, field.name)).decode()
            lines.append(f"{field.name} = {msgspec.json.format(default, indent=0)}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _fields(shape: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {
        f"{section.name}.{field.name}": field
        for section in msgspec.structs.fields(shape)
        for field in msgspec.structs.fields(section.type)
    }


def _read_file(file: Path, known: Mapping[str, object]) -> dict[str, object]:
    try:
        tables = tomllib.loads(_decode(file.read_bytes()))
    except OSError as error:
        raise Invalid(f"Cannot read the settings file {file}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise Invalid(f"{file} is not UTF-8 (line {line}); save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Invalid(f"{file} is not valid TOML: {error}") from None
    values: dict[str, object] = {}
    for section, table in tables.items():
        if isinstance(table, dict):
            values |= {f"{section}.{key}": value for key, value in table.items()}
        else:
            values[section] = table
    for name in values:
        if name not in known:
            raise Invalid(f"Unknown setting {name} in {file}{_suggestion(name, known)}")
    return values


def _decode(content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return "\n".join(content.decode("utf-16" if is_utf16 else "utf-8-sig").splitlines())


def _from_text(text: str, annotation: Any) -> object:
    kind = get_args(annotation)[0]
    if kind is bool:
        return _SWITCH_WORDS.get(text.strip().lower(), text)
    if get_origin(kind) in (list, tuple):
        if text.lstrip().startswith("["):
            try:
                return tomllib.loads(f"list = {text}")["list"]
            except tomllib.TOMLDecodeError:
                return text
        return [part.strip() for part in text.split(",") if part.strip()]
    return text


def _suggestion(name: str, known: Iterable[str]) -> str:
    key = name.rpartition(".")[2]
    same_key = [candidate for candidate in known if candidate.endswith(f".{key}")]
    nearest = difflib.get_close_matches(name, same_key or list(known), n=1, cutoff=0)
    return f"; did you mean {nearest[0]}?"
