"""A message is its English text, which also remembers the template and values it was made of."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from numbers import Integral
from string import Formatter
from typing import Any, NamedTuple, TypeAlias

import msgspec

from hivehive.core.wording.catalogue import CONVENTIONS, Language, catalogues
from hivehive.core.wording.libraries import LIBRARY_TEMPLATES

_Value: TypeAlias = "Message | str | int | float | date"

_STORED = '{"template":'
# A library's message can quote a stranger's text, and a longer one is not searched.
_MAX_LIBRARY_CHARS = 400


class Placeholder(NamedTuple):
    name: str
    spec: str
    conversion: str | None


class Message(str):
    """`Message("{hotel} has had no photo since {day:%-d %B}", hotel=name, day=day)`.

    Numbers, dates, other messages and exceptions among the values are written in the reader's way.
    Any other value stays as it is. Without values the template is plain text, braces included.
    What `str`'s own operations make of a message is English only, so nest or `join` instead.
    """

    template: str
    plural_template: str | None = None
    values: dict[str, _Value]

    def __new__(cls, template: str, /, **values: object) -> "Message":
        fields = placeholders(template) if values else ()
        kept = {field.name: _kept(values[field.name], field) for field in fields}
        return cls._made(template, None, kept)

    @classmethod
    def plural(cls, one: str, other: str, /, count: int, **values: object) -> "Message":
        """Either template may leave `{count}` out."""
        values["count"] = count
        kept = {f.name: _kept(values[f.name], f) for f in placeholders(f"{one} {other}")}
        return cls._made(one, other, kept | {"count": int(count)})

    @classmethod
    def join(cls, separator: str, parts: Iterable[object]) -> "Message":  # type: ignore[override]
        values = {f"part{place}": part for place, part in enumerate(parts)}
        return cls(separator.join(f"{{{name}}}" for name in values), **values)

    @classmethod
    def of(cls, cause: object) -> "Message":
        """The message of an exception, or of a text that may be a library's, like `strerror`."""
        if isinstance(cause, BaseException) and len(cause.args) == 1:
            cause = cause.args[0] if isinstance(cause.args[0], Message) else cause
        if isinstance(cause, Message):
            return cause
        cause = str(cause)
        if len(cause) <= _MAX_LIBRARY_CHARS:
            for template, pattern in _library_patterns():
                if found := pattern.fullmatch(cause):
                    values = found.groupdict()
                    return cls(template, **{k: _from_library(k, v) for k, v in values.items()})
        return cls(cause)

    def render(self, language: Language) -> str:
        """As a page shows it. What the catalogue lacks stays in English."""
        translations, conventions = catalogues().translations[language], CONVENTIONS[language]
        if self.plural_template:
            template = translations.ngettext(self.template, self.plural_template, self._count)
        else:  # For an empty text, gettext would give the catalogue's header.
            template = self.template and translations.gettext(self.template)
        template = conventions.quoted(template)
        if not self.values:
            return template
        specs = {field.name: field.spec for field in self._placeholders()}

        def written(field: Placeholder) -> str:
            value, spec = self.values[field.name], specs.get(field.name, "")
            if isinstance(value, Message):
                return value.render(language)
            if isinstance(value, date):
                return conventions.date(value, spec or "%Y-%m-%d")
            return value if isinstance(value, str) else conventions.number(value, spec)

        return "".join(_filled(template, written))

    @property
    def code(self) -> str | None:
        """The same in every language. One that only joins others has the code of the first."""
        if codes := catalogues().codes.get(self.template):
            return codes[-1] if self._count != 1 else codes[0]
        return next((v.code for v in self.values.values() if isinstance(v, Message)), None)

    def stored(self) -> str:
        """For a file or a column: plain text, or JSON if it has values."""
        if not self.values and not self.startswith(_STORED):
            return str(self)
        return json.dumps(self._as_json(), separators=(",", ":"))

    @classmethod
    def restore(cls, stored: str) -> "Message":
        """Any text that `stored` did not write is kept whole, as a message without values."""
        if stored.startswith(_STORED):
            with suppress(ValueError, LookupError, TypeError):
                return cls._from_json(json.loads(stored))
        return cls(stored)

    def limited(self, max_chars: int) -> "Message":
        """Safe to keep, whatever a stranger's text in it holds. One that is cut stays English."""
        text = self[:max_chars].encode(errors="replace").decode()
        return self if text == self else Message(text)

    @property
    def _count(self) -> int:
        count = self.values["count"] if self.plural_template else 1
        assert isinstance(count, int)
        return count

    def _placeholders(self) -> list[Placeholder]:
        return placeholders(f"{self.template} {self.plural_template or ''}")

    @classmethod
    def _made(cls, template: str, plural: str | None, values: dict[str, _Value]) -> "Message":
        def written(field: Placeholder) -> str:
            value = values[field.name]
            return value if isinstance(value, str) else format(value, field.spec)

        english = plural if plural and values["count"] != 1 else template
        message = super().__new__(cls, "".join(_filled(english, written)) if values else english)
        message.template, message.plural_template, message.values = template, plural, values
        return message

    def _as_json(self) -> dict[str, object]:
        def encoded(value: _Value) -> object:
            if isinstance(value, date):
                return {"time" if isinstance(value, datetime) else "day": value.isoformat()}
            return value._as_json() if isinstance(value, Message) else value

        values = {name: encoded(value) for name, value in self.values.items()}
        return {"template": self.template, "plural": self.plural_template, "values": values}

    @classmethod
    def _from_json(cls, fields: dict[str, Any]) -> "Message":
        def decoded(value: Any) -> Any:
            match value:
                case {"time": text}:
                    return datetime.fromisoformat(text)
                case {"day": text}:
                    return date.fromisoformat(text)
            return cls._from_json(value) if isinstance(value, dict) else value

        values = {name: decoded(value) for name, value in dict(fields["values"]).items()}
        return cls._made(fields["template"], fields["plural"], values)


def encode_json(value: object, language: Language | None = None) -> bytes:
    """With its messages as a page in that language shows them, or else in the code's English."""

    def text_of(message: object) -> str:
        if not isinstance(message, Message):
            raise NotImplementedError(f"Cannot encode {type(message)}")
        return message.render(language) if language else str(message)

    return msgspec.json.encode(value, enc_hook=text_of)


def encode_stored(value: object) -> str:
    """msgspec's `enc_hook` for what the station keeps."""
    if isinstance(value, Message):
        return value.stored()
    raise NotImplementedError(f"Cannot encode {type(value)}")


def decode_message(shape: type, value: object) -> Message:
    """msgspec's `dec_hook` for a struct that holds a message, whether stored or in a reply."""
    if shape is Message and isinstance(value, str):
        return Message.restore(value)
    raise TypeError(f"Expected `{shape.__name__}`")


def placeholders(template: str) -> list[Placeholder]:
    parts = Formatter().parse(template)
    return [
        Placeholder(name, spec or "", conversion) for _, name, spec, conversion in parts if name
    ]


def _filled(template: str, written: Callable[[Placeholder], str]) -> Iterator[str]:
    for literal, name, spec, conversion in Formatter().parse(template):
        yield literal + (written(Placeholder(name, spec or "", conversion)) if name else "")


def _kept(value: object, field: Placeholder) -> _Value:
    """Whatever reads the same in every language becomes text at once."""
    if field.conversion:
        return format(Formatter().convert_field(value, field.conversion), field.spec)
    if isinstance(value, Message | BaseException):
        return Message.of(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float):
        return float(value)
    return value if isinstance(value, date) else format(value, field.spec)


@cache
def _library_patterns() -> list[tuple[str, re.Pattern[str]]]:
    def pattern(template: str) -> str:
        return re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(template))

    return [(text, re.compile(pattern(text))) for text in LIBRARY_TEMPLATES if "{" in text]


def _from_library(name: str, text: str) -> _Value:
    if name == "reason":
        return Message(text)
    with suppress(ValueError):
        if name == "limit" and str(float(text)) == text:
            return float(text)
    return text
