"""The shapes of the records contract, and those that follow from a model."""

from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple, Self

from msgspec import UNSET, Meta, Struct, UnsetType, defstruct

from hivehive.accounts.settings import AccessMode, RegistrationMode
from hivehive.accounts.wire import RoleNumber
from hivehive.core.jobs import Job
from hivehive.core.wording import Message
from hivehive.records.columns import Column
from hivehive.records.models import Operation, Plugin, RecordModel, Scope


class Choice(Struct):
    value: int
    label: str


class ColumnDefinition(Struct, omit_defaults=True):
    name: str
    flags: int
    type: str
    primary_key: bool
    hidden: bool
    auto: bool
    mandatory: bool
    mutable: bool
    readonly: bool
    unique: bool
    foreign_key_model: str | None = None
    choices: list[Choice] | None = None
    default: Any = None
    minimum: int | None = None
    maximum: int | None = None
    max_length: int | None = None

    @classmethod
    def of(cls, column: Column) -> Self:
        choices = [Choice(int(c), c.name.title().replace("_", "")) for c in column.choices]
        return cls(
            column.name,
            column.flags,
            column.type.name,
            primary_key=column.name == "id",
            hidden=column.hidden,
            auto=column.auto,
            mandatory=column.mandatory,
            mutable=column.mutable,
            readonly=column.readonly,
            unique=column.unique,
            foreign_key_model=column.references,
            choices=choices or None,
            default=column.default,
            minimum=column.minimum,
            maximum=column.maximum,
            max_length=column.length_limit,
        )


class ActionDefinition(Struct):
    """It is open to whoever is permitted the operation that it `needs`."""

    name: str
    label: str
    needs: str
    takes_file: bool


class ModelDefinition(Struct):
    """`permitted` lists those of the `operations` that are open to the caller."""

    name: str
    plugin: str
    group: str
    title_column: str
    operations: list[str]
    permitted: list[str]
    cache_enabled: bool
    readonly: bool
    keeps_history: bool
    columns: list[ColumnDefinition]
    custom_list_actions: list[ActionDefinition]
    custom_create_actions: list[ActionDefinition]
    custom_read_actions: list[ActionDefinition]

    @classmethod
    def of(cls, plugin: Plugin, model: RecordModel, permitted: list[Operation]) -> Self:
        def actions(scope: Scope) -> list[ActionDefinition]:
            return [
                ActionDefinition(a.name, a.label, a.needs.word, a.file_field is not None)
                for a in model.actions.values()
                if a.scope == scope
            ]

        return cls(
            model.name,
            plugin.name,
            plugin.group,
            model.title_column,
            operations=[operation.word for operation in sorted(model.operations)],
            permitted=[operation.word for operation in sorted(permitted)],
            cache_enabled=model.owner is None,
            readonly=not any(operation.writes for operation in model.operations),
            keeps_history=model.keeps_history and any(op.writes for op in model.operations),
            columns=[ColumnDefinition.of(column) for column in model.public.values()],
            custom_list_actions=actions("list"),
            custom_create_actions=actions("create"),
            custom_read_actions=actions("read"),
        )


class Shapes(NamedTuple):
    """A model's bodies, for the API reference."""

    record: Any
    new: Any
    changes: Any

    @classmethod
    def of(cls, model: RecordModel) -> Self:
        title, columns = model.name.title().replace("_", ""), model.public.values()
        record = [
            (c.name, c.type.python if c.mandatory or c.name == "id" else c.type.python | None)
            for c in columns
        ]
        new = [_field(c, required=c.mandatory) for c in columns if c.settable]
        changes = [_field(c, required=False) for c in columns if c.mutable]
        return cls(
            defstruct(f"{title}Record", record),
            defstruct(f"New{title}", new, kw_only=True, forbid_unknown_fields=True),
            defstruct(f"{title}Changes", changes),
        )


def _field(column: Column, *, required: bool) -> tuple[str, Any] | tuple[str, Any, Any]:
    if required:
        return column.name, column.annotation
    is_nullable = not column.mandatory and column.default is None
    return column.name, column.annotation | None if is_nullable else column.annotation, UNSET


class Deleted(Struct):
    id: int
    deleted: Literal[True]


class Info(Struct):
    version: str
    plugins: list[str]
    started_at: str
    access_mode: AccessMode
    registration_mode: RegistrationMode


class UserChange(Struct, forbid_unknown_fields=True):
    """A new `password` ends all of the user's logins."""

    role: RoleNumber | UnsetType = UNSET
    status: (
        Annotated[
            int,
            Meta(
                ge=0,
                le=5,
                description="0 Pending, 1 Active, 2 Deactivated, 3 Banned, 4 Suspended, 5 Deleted",
            ),
        ]
        | UnsetType
    ) = UNSET
    password: str | UnsetType = UNSET


class JobChange(Struct, forbid_unknown_fields=True):
    enabled: bool | None = None
    cron_expression: str | None = None


class JobView(Struct):
    id: int
    name: str
    description: str
    cron_expression: str
    default_cron_expression: str
    enabled: bool
    status: Literal["running", "scheduled", "disabled"]
    next_run: datetime | None
    last_run: datetime | None
    last_success: bool | None
    last_message: Message | None

    @classmethod
    def of(cls, job: Job) -> Self:
        state = job.state
        return cls(
            state.id,
            state.name,
            job.description,
            job.cron,
            job.default_cron,
            job.enabled,
            "running" if job.running else "scheduled" if job.enabled else "disabled",
            job.next_run,
            state.last_run and state.last_run.replace(microsecond=0),
            state.last_success,
            state.last_message,
        )


class JobList(Struct):
    """Cron lines are read in `time_zone`."""

    items: list[JobView]
    total: int
    time_zone: str
