"""The shapes of the login routes and of the records contract's account routes."""

from datetime import datetime
from typing import Annotated, Literal, Self

import msgspec
from msgspec import Meta, Struct

from hivehive.accounts.settings import RegistrationMode
from hivehive.accounts.users import User

RoleNumber = Annotated[
    int,
    Meta(ge=0, le=5, description="0 Guest, 1 Reader, 2 Editor, 3 Reviewer, 4 Admin, 5 SuperAdmin"),
]
MAX_PROFILE_CHARS = 2000
_Line = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f]*$")]


class CookieLogin(Struct):
    """Without a username, the password is the admin key."""

    password: str = ""
    username: str | None = None


class SessionState(Struct):
    authenticated: bool


class Identity(Struct, rename="camel"):
    id: int
    username: str
    display_name: str | None
    role: RoleNumber
    has_own_password: bool


class Me(Struct, rename="camel"):
    user: Identity | None
    is_admin: bool
    is_super_admin: bool
    can_read_notebook: bool
    can_write_notebook: bool
    registration: RegistrationMode


class Problem(Struct, omit_defaults=True):
    error: str
    details: str | None = None


class AuthMessage(Struct):
    message: str


class Login(Struct):
    username: str
    password: str


class Refresh(Struct):
    refresh_token: str


class Logout(Struct):
    """Without a refresh token, the login that the access token came from ends."""

    refresh_token: str | None = None


class PasswordChange(Struct):
    old_password: str
    new_password: str


class NewUser(Struct):
    """`role` counts only when an admin sends it."""

    username: str
    password: str
    display_name: _Line | None = None
    email: _Line | None = None
    profile_text: Annotated[str, Meta(max_length=MAX_PROFILE_CHARS)] | None = None
    role: RoleNumber | None = None


class Refreshed(Struct):
    access_token: str
    refresh_token: str
    expires_in: int


class UserSummary(Struct):
    id: int
    username: str
    role: RoleNumber


class LoggedIn(Refreshed):
    token_type: Literal["Bearer"]
    user: UserSummary


class UserView(UserSummary):
    status: int
    display_name: str | None
    email: str | None
    profile_text: str | None
    last_login: datetime | None
    created_at: datetime
    updated_at: datetime | None

    @classmethod
    def of(cls, user: User) -> Self:
        return msgspec.convert(user, cls, from_attributes=True)
