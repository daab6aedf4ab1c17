"""The access rules, and the gate that applies them to every request."""

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Literal, Protocol

from aiohttp import web

from hivehive.core.errors import Forbidden, RateLimited, Unauthorized
from hivehive.web.peers import Peer, Peers
from hivehive.web.settings import AccessSettings

_SAFE_METHODS = ("GET", "HEAD")


class Access(Enum):
    OPEN = "Anyone, always"
    PUBLIC = "Anyone, unless access.require_login is set"
    PHOTO = "Anyone, unless access.require_login or access.private_photos is set"
    TRUSTED = "A trusted network or an admin"
    DEVICE_KEY = "A device key"
    BY_ROLE = "By role and access mode"
    USER = "Anyone who is logged in"
    ADMIN = "An admin"


class Role(IntEnum):
    GUEST = 0
    READER = 1
    EDITOR = 2
    REVIEWER = 3
    ADMIN = 4
    SUPER_ADMIN = 5
    SYSTEM = 100


@dataclass(frozen=True, slots=True)
class Caller:
    role: Role = Role.GUEST
    user_id: int | None = None
    username: str | None = None
    via: Literal["cookie", "key", "token"] | None = None

    @property
    def is_admin(self) -> bool:
        return self.role >= Role.ADMIN

    @property
    def is_logged_in(self) -> bool:
        return self.via is not None


GUEST = Caller()


class Credentials(Protocol):
    async def identify(self, request: web.Request, peer: Peer) -> Caller:
        """Whom the admin key, access token or cookie belongs to; GUEST if none is valid."""

    def check_device_key(self, request: web.Request) -> None:
        """Raise Unauthorized unless the request carries an active device key."""


class Gate:
    def __init__(self, settings: AccessSettings, credentials: Credentials) -> None:
        self.peers = Peers(settings)
        self._credentials = credentials
        self._need_login = {Access.USER, Access.ADMIN}
        if settings.require_login:
            self._need_login |= {Access.PUBLIC, Access.PHOTO, Access.BY_ROLE}
        if settings.private_photos:
            self._need_login.add(Access.PHOTO)

    async def identify(self, request: web.Request) -> Caller:
        try:
            return await self._credentials.identify(request, self.peers.of(request))
        except RateLimited:
            return GUEST

    async def admit(self, request: web.Request, peer: Peer, access: Access) -> Caller:
        """The caller, if the rule lets them in. A BY_ROLE handler must still check the role."""
        if access is Access.DEVICE_KEY:
            self._credentials.check_device_key(request)
            return GUEST
        has_credential = "Cookie" in request.headers or has_key_or_token(request)
        caller = await self._credentials.identify(request, peer) if has_credential else GUEST
        if access in self._need_login and not caller.is_logged_in:
            raise Unauthorized(
                "Log in, or send the admin key as X-Admin-Key",
                "INVALID_TOKEN" if has_key_or_token(request) else "MISSING_TOKEN",
            )
        if access is Access.ADMIN and not caller.is_admin:
            raise Forbidden("This needs an admin")
        if access is Access.TRUSTED and not caller.is_admin:
            if not peer.trusted:
                raise Unauthorized("This needs a trusted network or an admin", "UNTRUSTED_NETWORK")
            if self.peers.may_be_rebound(request):
                raise Forbidden("Add this host name to access.host_names, or log in as an admin")
        # A browser adds cookies and its place in the network by itself, but never a key.
        if request.method not in _SAFE_METHODS and caller.via not in ("key", "token"):
            open_to_any_site = access is Access.OPEN and "*" in self.peers.origins
            if self.peers.is_cross_site(request) and not (open_to_any_site and caller is GUEST):
                raise Forbidden("A page on another site may not change anything here")
        return caller


def has_key_or_token(request: web.Request) -> bool:
    return "Authorization" in request.headers or "X-Admin-Key" in request.headers


def bearer_token(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() or None if scheme.lower() == "bearer" else None
