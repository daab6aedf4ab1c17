"""A model's columns: their flags, their SQL types and the values that they accept."""

import math
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime
from enum import Enum, IntEnum, IntFlag
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message

MAX_INTEGER = 2**53 - 1  # Browsers round anything larger.
_YEARS = range(1900, 2200)


class Flag(IntFlag):
    MANDATORY = 1
    UNIQUE = 2
    FOREIGN_KEY = 4
    AUTO = 8
    HIDDEN = 16
    READONLY = 32
    MUTABLE = 64
    INTERNAL = 128


class _Traits(NamedTuple):
    flag: int
    sql: str
    python: type
    max_length: int | None = None


class Type(_Traits, Enum):
    TEXT = (256, "VARCHAR", str, 200)
    TEXTAREA = (512, "VARCHAR", str, 50_000)
    INTEGER = (1024, "BIGINT", int)
    REAL = (2048, "DOUBLE", float)
    BLOB = (4096, "BLOB", bytes, 100_000)
    BOOL = (8192, "BOOLEAN", bool)
    DATETIME = (16384, "TIMESTAMP", datetime)


class OnDelete(Enum):
    """What becomes of a record when the one that it references is deleted."""

    REFUSE = "refuse"
    CASCADE = "cascade"
    CLEAR = "clear"


@dataclass(frozen=True)
class Column:
    """Clients may set a column and change it later, unless it says otherwise."""

    name: str
    type: Type
    _: KW_ONLY
    mandatory: bool = False
    unique: bool = False
    fixed: bool = False  # Set once, on create.
    readonly: bool = False  # Set by triggers.
    auto: bool = False  # Set by the engine.
    hidden: bool = False  # In the API, but on no page.
    internal: bool = False  # For triggers alone: no client can read, sort or filter on it.
    references: str | None = None
    on_delete: OnDelete = OnDelete.REFUSE
    default: Any = None
    choices: tuple[IntEnum, ...] = ()
    minimum: int | None = None
    maximum: int | None = None
    max_length: int | None = None

    @property
    def sql_name(self) -> str:
        return f'"{self.name}"'

    @property
    def is_text(self) -> bool:
        return self.type.python is str

    @property
    def comparable(self) -> str:
        """The SQL by which it is sorted and kept unique: text without regard to case."""
        return f"lower({self.sql_name})" if self.is_text else self.sql_name

    @property
    def settable(self) -> bool:
        return not (self.auto or self.readonly or self.internal)

    @property
    def mutable(self) -> bool:
        return self.settable and not self.fixed

    @property
    def length_limit(self) -> int | None:
        return self.max_length or self.type.max_length

    @property
    def flags(self) -> int:
        properties = {
            Flag.MANDATORY: self.mandatory,
            Flag.UNIQUE: self.unique,
            Flag.FOREIGN_KEY: self.references is not None,
            Flag.AUTO: self.auto,
            Flag.HIDDEN: self.hidden,
            Flag.READONLY: self.readonly,
            Flag.MUTABLE: self.mutable,
            Flag.INTERNAL: self.internal,
        }
        return self.type.flag + sum(flag for flag, holds in properties.items() if holds)

    @cached_property
    def annotation(self) -> Any:
        """What a client may send, for validation and the API reference alike."""
        if self.choices:
            return Literal[tuple(map(int, self.choices))]
        if self.type is Type.INTEGER:
            lowest = -MAX_INTEGER if self.minimum is None else self.minimum
            highest = MAX_INTEGER if self.maximum is None else self.maximum
            return Annotated[int, Meta(ge=lowest, le=highest)]
        if self.type is Type.REAL:
            return Annotated[float, Meta(ge=self.minimum, le=self.maximum)]
        return Annotated[self.type.python, Meta(max_length=self.length_limit)]

    def accept(self, value: object) -> Any:
        """A client's JSON value as it is stored. An empty line of text is null."""
        if self.type is Type.TEXT and isinstance(value, str):
            value = value.strip() or None
        if value is not None:
            return self._convert(value, self.annotation, strict=True)
        if self.mandatory or self.default is not None:
            raise Invalid(
                Message("Field '{field}' is mandatory and was not provided.", field=self.name)
            )
        return None

    def operand(self, value: object, *, strict: bool = True) -> Any:
        """A value to compare with. Without `strict`, it may be spelled as text."""
        if self.type is Type.INTEGER:
            return self._convert(
                value, Annotated[int, Meta(ge=-MAX_INTEGER, le=MAX_INTEGER)], strict
            )
        return self._convert(value, self.type.python, strict)

    def _convert(self, value: object, annotation: Any, strict: bool) -> Any:
        try:
            converted = msgspec.convert(value, annotation, strict=strict)
        except msgspec.ValidationError as error:
            raise Invalid(
                Message("Field '{field}' is not valid: {problem}.", field=self.name, problem=error)
            ) from None
        if isinstance(converted, float) and not math.isfinite(converted):
            raise Invalid(Message("Field '{field}' must be a finite number.", field=self.name))
        if isinstance(converted, datetime):
            if converted.year not in _YEARS:
                raise Invalid(
                    Message(
                        "Field '{field}' must lie between the years 1900 and 2199.", field=self.name
                    )
                )
            return converted.replace(tzinfo=converted.tzinfo or UTC).astimezone(UTC)
        return converted
