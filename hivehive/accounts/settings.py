"""The settings of accounts, and what each access mode allows in the notebook."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from hivehive.core.config import Section, Trait
from hivehive.web.access import Role

AccessMode = Literal[
    "MaintenanceMode",
    "AdminsReadOnly",
    "AdminsReadWrite",
    "AuthenticatedReadOnly",
    "AuthenticatedReadWrite",
    "AuthenticatedFullAccess",
    "PublicReadOnlyAuthenticatedReadOnly",
    "PublicReadOnlyAuthenticatedReadWrite",
    "PublicFullAccess",
]
RegistrationMode = Literal["Free", "RequiresAdminApproval", "AdminAddsUsers"]

_TEN_YEARS_MIN = 10 * 365 * 24 * 60


class AdminSettings(Section, frozen=True):
    """The one admin secret."""

    key: Annotated[
        str,
        Meta(description="Empty: the first start makes a key and keeps it in the data folder"),
        Trait.SECRET,
        Trait.OUTSIDE,
    ] = ""


class AccountSettings(Section, frozen=True):
    """Users and what they may do in the notebook."""

    access_mode: Annotated[
        AccessMode, Meta(description="Who reads and writes the notebook; see docs/accounts.md")
    ] = "AuthenticatedReadWrite"
    registration_mode: Annotated[
        RegistrationMode,
        Meta(description="Free, RequiresAdminApproval or AdminAddsUsers"),
        Trait.AT_ONCE,
    ] = "AdminAddsUsers"
    default_user_role: Annotated[
        Literal["Reader", "Editor", "Reviewer"],
        Meta(description="The role of a new user: Reader, Editor or Reviewer"),
        Trait.AT_ONCE,
    ] = "Reader"
    access_token_expires_in: Annotated[
        int, Meta(ge=1, le=_TEN_YEARS_MIN, description="Minutes that an access token lasts")
    ] = 15
    refresh_token_expires_in: Annotated[
        int, Meta(ge=1, le=_TEN_YEARS_MIN, description="Minutes that a refresh token lasts")
    ] = 43200
    refresh_token_rotation_threshold_in: Annotated[
        int,
        Meta(
            ge=0,
            le=_TEN_YEARS_MIN,
            description="A refresh this many minutes or less before the end starts a new lifetime",
        ),
    ] = 10080


class Mode(NamedTuple):
    """The lowest role that reads, and the lowest that writes. No user has the role SYSTEM."""

    reads: Role
    writes: Role


MODES: dict[AccessMode, Mode] = {
    "MaintenanceMode": Mode(Role.SYSTEM, Role.SYSTEM),
    "AdminsReadOnly": Mode(Role.ADMIN, Role.SYSTEM),
    "AdminsReadWrite": Mode(Role.ADMIN, Role.ADMIN),
    "AuthenticatedReadOnly": Mode(Role.READER, Role.ADMIN),
    "AuthenticatedReadWrite": Mode(Role.READER, Role.EDITOR),
    "AuthenticatedFullAccess": Mode(Role.READER, Role.READER),
    "PublicReadOnlyAuthenticatedReadOnly": Mode(Role.GUEST, Role.ADMIN),
    "PublicReadOnlyAuthenticatedReadWrite": Mode(Role.GUEST, Role.EDITOR),
    "PublicFullAccess": Mode(Role.GUEST, Role.GUEST),
}
