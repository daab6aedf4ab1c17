"""Reading settings from their sources, and writing their reference."""

import copy
import difflib
import textwrap
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar, get_args, get_origin

import msgspec

from hivehive.core.errors import Invalid
from hivehive.core.events import Event
from hivehive.core.text import decode_text
from hivehive.core.wording import Message

Source = Literal["default", "file", "dashboard", "variable", "flag"]

ENV_PREFIX = "HIVEHIVE_"
WEAKEST_FIRST: tuple[Source, ...] = get_args(Source)
_SWITCH_WORDS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)


class Trait(Enum):
    """How the dashboard treats a setting. Without a trait, a change waits for a restart."""

    # It changes in place in its section, so read it at each use, or listen for SettingsChanged.
    AT_ONCE = auto()
    # It can be set, but never read.
    SECRET = auto()
    # A wrong value could lock the owner out, so the dashboard neither shows nor sets it.
    OUTSIDE = auto()


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One table of config.toml. Give each field a default, `Meta(description=...)` and its traits.

    Raise ValueError in `__post_init__` for what a type cannot say.
    """

    traits_of_all: ClassVar[tuple[Trait, ...]] = ()


class SettingsChanged(Event, frozen=True):
    """These settings, named like `backup.folder`, have new values from now on."""

    name = "settings_changed"
    names: tuple[str, ...]


class Definition(NamedTuple):
    annotation: Any
    default: object
    description: str
    traits: frozenset[Trait]


class Given(NamedTuple):
    """`place` is the name of the file or of the variable."""

    name: str
    value: object
    source: Source
    place: str | None = None


S = TypeVar("S", bound=msgspec.Struct)


class SettingSources(Generic[S]):
    """All that was said about the settings, which are named `section.key`."""

    def __init__(self, shape: type[S], given: Iterable[Given]) -> None:
        self.shape = shape
        self.known = definitions(shape)
        self._given: Sequence[Given] = sorted(given, key=lambda g: WEAKEST_FIRST.index(g.source))

    @classmethod
    def read(
        cls,
        shape: type[S],
        file: Path | None,
        environment: Mapping[str, str],
        aliases: Mapping[str, str],
        flags: Mapping[str, object],
    ) -> Self:
        known = definitions(shape)
        given = [Given(name, value, "flag") for name, value in flags.items()]
        if file is not None:
            given += [Given(n, v, "file", str(file)) for n, v in _read_file(file, known).items()]
        variables = dict(aliases) | {ENV_PREFIX + n.replace(".", "_").upper(): n for n in known}
        for variable in environment:
            if variable.startswith(ENV_PREFIX) and variable not in variables:
                raise Invalid(
                    Message(
                        "Unknown variable {variable}{suggestion}",
                        variable=variable,
                        suggestion=suggestion(variable, variables),
                    )
                )
        for variable, name in variables.items():
            if text := environment.get(variable):
                value = _from_text(text, known[name].annotation)
                given.append(Given(name, value, "variable", variable))
        return cls(shape, given)

    @classmethod
    def of(cls, settings: S) -> Self:
        """For settings that were made in code: as if a file held what is not the default."""
        known, values = definitions(type(settings)), values_of(settings)
        changed = (Given(n, v, "file") for n, v in values.items() if v != known[n].default)
        return cls(type(settings), changed)

    def with_dashboard(self, values: Mapping[str, object]) -> Self:
        given = (Given(name, value, "dashboard") for name, value in values.items())
        return type(self)(self.shape, (*self._given, *given))

    def strongest(self, name: str) -> Given:
        default = Given(name, self.known[name].default, "default")
        return next((given for given in reversed(self._given) if given.name == name), default)

    def settings(self) -> S:
        tables: dict[str, dict[str, object]] = {}
        for name, value, source, place in self._given:
            section, key = name.split(".")
            try:
                checked = msgspec.convert(value, self.known[name].annotation, strict=False)
            except msgspec.ValidationError as error:
                origin = (
                    Message("on the command line")
                    if source == "flag"
                    else Message("in {place}", place=place or source)
                )
                raise Invalid(
                    Message(
                        "Wrong value for {name} {origin}: {error}",
                        name=name,
                        origin=origin,
                        error=error,
                    )
                ) from None
            tables.setdefault(section, {})[key] = msgspec.to_builtins(checked)
        try:
            return msgspec.convert(tables, self.shape)
        except msgspec.ValidationError as error:
            raise Invalid(
                Message("Wrong setting: {problem}", problem=str(error).replace("`$.", "`"))
            ) from None


@cache
def definitions(shape: type[msgspec.Struct]) -> Mapping[str, Definition]:
    found = {}
    for section in msgspec.structs.fields(shape):
        defaults = section.type()
        for field in msgspec.structs.fields(section.type):
            _, meta, *traits = get_args(field.type)
            found[f"{section.name}.{field.name}"] = Definition(
                field.type,
                getattr(defaults, field.name),
                meta.description,
                frozenset((*traits, *defaults.traits_of_all)),
            )
    return found


def summaries(shape: type[msgspec.Struct]) -> dict[str, str]:
    """A line about each section."""
    return {s.name: s.type.__doc__.splitlines()[0] for s in msgspec.structs.fields(shape)}


def values_of(settings: msgspec.Struct) -> dict[str, Any]:
    return {
        f"{name}.{key}": value
        for name, section in msgspec.structs.asdict(settings).items()
        for key, value in msgspec.structs.asdict(section).items()
    }


def own_copy(settings: S) -> S:
    """With sections that nobody else holds, as `change_in_place` needs them."""
    sections = msgspec.structs.asdict(settings)
    return type(settings)(**{name: copy.copy(section) for name, section in sections.items()})


def change_in_place(settings: msgspec.Struct, name: str, value: object) -> None:
    """The one way past a section's being frozen, for a checked value with the trait AT_ONCE."""
    section, key = name.split(".")
    msgspec.structs.force_setattr(getattr(settings, section), key, value)


def reference(shape: type[msgspec.Struct]) -> str:
    """Every setting with its description and default, as TOML."""
    lines = []
    for section, summary in summaries(shape).items():
        lines += ["", *_comment(summary), f"[{section}]"]
        for name, definition in definitions(shape).items():
            if (key := name.removeprefix(Message("{reason}.", reason=section))) != name:
                default = msgspec.json.encode(definition.default).decode()
                lines += _comment(definition.description)
                lines.append(f"{key} = {msgspec.json.format(default, indent=0)}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _read_file(file: Path, known: Mapping[str, object]) -> dict[str, object]:
    try:
        tables = tomllib.loads("\n".join(decode_text(file.read_bytes()).splitlines()))
    except OSError as error:
        raise Invalid(
            Message(
                "Cannot read the settings file {file}: {reason}",
                file=file,
                reason=Message.of(error.strerror),
            )
        ) from None
    except Invalid:
        raise Invalid(
            Message("{file} cannot be read as text; save it as UTF-8", file=file)
        ) from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Invalid(
            Message("{file} is not valid TOML: {error}", file=file, error=error)
        ) from None
    values: dict[str, object] = {}
    for section, table in tables.items():
        if isinstance(table, dict):
            values |= {f"{section}.{key}": value for key, value in table.items()}
        else:
            values[section] = table
    for name in values:
        if name not in known:
            raise Invalid(
                Message(
                    "Unknown setting {name} in {file}{suggestion}",
                    name=name,
                    file=file,
                    suggestion=suggestion(name, known),
                )
            )
    return values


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


def wrong_value(key: str, problem: Message) -> ValueError:
    """For a section's `__post_init__`. The settings page shows the problem beside its field."""
    return ValueError(Message("{key}: {problem}", key=key, problem=problem))


def suggestion(name: str, known: Iterable[str]) -> Message:
    key = name.rpartition(".")[2]
    same_key = [candidate for candidate in known if candidate.endswith(f".{key}")]
    nearest = difflib.get_close_matches(name, same_key or list(known), n=1, cutoff=0)
    return Message("; did you mean {nearest}?", nearest=nearest[0])
