"""The access rules, and the gate that applies them to every request."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, Protocol

from aiohttp import web

from hivehive.core.errors import Forbidden, RateLimited, Unauthorized
from hivehive.web.peers import SAFE_METHODS, Peer, Peers
from hivehive.web.settings import AccessSettings


class Role(IntEnum):
    GUEST = 0
    READER = 1
    EDITOR = 2
    REVIEWER = 3
    ADMIN = 4
    SUPER_ADMIN = 5
    SYSTEM = 100


@dataclass(frozen=True, slots=True)
class Rule:
    """Who may use a route. Every condition must hold; `who` says them in words."""

    who: str
    role: Role = Role.GUEST
    too_low: str = "Insufficient role"
    # The settings that close the route to anyone who is not logged in.
    closed_by: tuple[Literal["require_login", "private_photos"], ...] = ()
    needs_trusted_network: bool = False
    anywhere_from: Role = Role.ADMIN  # The lowest role that needs no trusted network.
    needs_device_key: bool = False
    # Even where guests are welcome, so that the token's client refreshes it.
    refuses_stale_token: bool = False
    # While a new station waits for its owner, a trusted network needs no role.
    open_on_first_visit: bool = False


class Access:
    """Every rule that a route can declare."""

    OPEN = Rule("Anyone, always")
    SIGN_UP = Rule("Anyone, as the registration mode allows", refuses_stale_token=True)
    PUBLIC = Rule("Anyone, unless access.require_login is set", closed_by=("require_login",))
    PHOTO = Rule(
        "Anyone, unless access.require_login or access.private_photos is set",
        closed_by=("require_login", "private_photos"),
    )
    # For clients that cannot log in.
    TRUSTED = Rule("A trusted network or an admin", needs_trusted_network=True)
    # For people, who can.
    AT_HOME = Rule(
        "A trusted network, with a login if access.require_login is set; or an admin",
        closed_by=("require_login",),
        needs_trusted_network=True,
    )
    ADDS_PHOTOS = Rule(
        "An editor; or a trusted network, while the station is new",
        closed_by=("require_login",),
        needs_trusted_network=True,
        anywhere_from=Role.EDITOR,
    )
    DEVICE_KEY = Rule("A device key", needs_device_key=True)
    USER = Rule("Anyone who is logged in", Role.READER)
    EDITOR = Rule("An editor", Role.EDITOR, "This needs an editor")
    ADMIN = Rule("An admin", Role.ADMIN, "This needs an admin")
    SUPER_ADMIN = Rule("A SuperAdmin", Role.SUPER_ADMIN)
    FIRST_VISIT = Rule("A trusted network, on the first visit", needs_trusted_network=True)
    RESTORES = Rule(
        "A SuperAdmin; or a trusted network, on the first visit",
        Role.SUPER_ADMIN,
        open_on_first_visit=True,
    )

    @staticmethod
    def by_mode(role: Role) -> Rule:
        """For the notebook, whose access mode names the lowest role."""
        lowest = "nobody" if role is Role.SYSTEM else f"{role.name.title().replace('_', '')} and up"
        who = f"By role and access mode: {lowest}"
        return Rule(who, role, closed_by=("require_login",), refuses_stale_token=True)


@dataclass(frozen=True, slots=True)
class Caller:
    role: Role = Role.GUEST
    user_id: int | None = None
    username: str | None = None
    via: Literal["cookie", "key", "token"] | None = None
    device_key_id: str | None = None
    sees_photos: bool = True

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

    def check_device_key(self, request: web.Request) -> str:
        """The id of the request's device key. Raises Unauthorized unless that is active."""


class Gate:
    def __init__(self, settings: AccessSettings, credentials: Credentials) -> None:
        self.peers = Peers(settings)
        self._credentials = credentials
        self._settings = settings
        self.is_first_visit: Callable[[], Awaitable[bool]] = _never

    async def identify(self, request: web.Request) -> Caller:
        try:
            return await self._credentials.identify(request, self.peers.of(request))
        except RateLimited:
            return GUEST

    async def admit(self, request: web.Request, peer: Peer, rule: Rule) -> Caller:
        """The caller, if the rule lets them in."""
        if rule.needs_device_key:
            return Caller(device_key_id=self._credentials.check_device_key(request))
        if rule.open_on_first_visit and await self.is_first_visit():
            rule = replace(Access.FIRST_VISIT, anywhere_from=rule.role)
        has_credential = "Cookie" in request.headers or has_key_or_token(request)
        caller = await self._credentials.identify(request, peer) if has_credential else GUEST
        if not caller.is_logged_in:
            caller = self._admit_guest(request, rule)
        if caller.role < rule.role:
            raise Forbidden(rule.too_low)
        if rule.needs_trusted_network and not (peer.trusted or caller.role >= rule.anywhere_from):
            if peer.may_be_rebound:
                raise Forbidden("Add this host name to access.host_names, or log in as an admin")
            raise Unauthorized("This needs a trusted network or an admin", "UNTRUSTED_NETWORK")
        # A browser adds cookies and its place in the network by itself, but never a key.
        if request.method not in SAFE_METHODS and caller.via not in ("key", "token"):
            is_open = rule in (Access.OPEN, Access.SIGN_UP) and not caller.is_logged_in
            if self.peers.is_cross_site(request) and not (is_open and "*" in self.peers.origins):
                raise Forbidden("A page on another site may not change anything here")
        return caller

    def _admit_guest(self, request: web.Request, rule: Rule) -> Caller:
        is_stale = has_key_or_token(request)
        if self._needs_login(rule) or (is_stale and rule.refuses_stale_token):
            raise Unauthorized(
                "Log in, or send the admin key as X-Admin-Key",
                "INVALID_TOKEN" if is_stale else "MISSING_TOKEN",
            )
        return replace(GUEST, sees_photos=False) if self._needs_login(Access.PHOTO) else GUEST

    def _needs_login(self, rule: Rule) -> bool:
        is_closed = any(getattr(self._settings, setting) for setting in rule.closed_by)
        return is_closed or rule.role > Role.GUEST


async def _never() -> bool:
    return False


def has_key_or_token(request: web.Request) -> bool:
    return "Authorization" in request.headers or "X-Admin-Key" in request.headers


def bearer_token(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() or None if scheme.lower() == "bearer" else None
