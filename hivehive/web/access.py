"""Who may use a route: where a request comes from, the rules, and the gate that applies them."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Literal, NamedTuple, Protocol

from aiohttp import web

from hivehive.core.errors import Forbidden, RateLimited, Unauthorized
from hivehive.core.wording import Message
from hivehive.web.settings import AccessSettings

SAFE_METHODS = ("GET", "HEAD")
COMMAND_AGENT = "hivehive-command"
# No stranger can register a name that ends like this, so it is safe from DNS rebinding.
_LOCAL_ENDINGS = (".local", ".localhost", ".lan", ".home", ".home.arpa", ".internal", ".fritz.box")
_PREFIX = re.compile(r"(/[\w~-][\w.~-]{0,63}){1,8}", re.ASCII)
_ROLE_TOO_LOW = Message("Insufficient role")


class Peer(NamedTuple):
    """Where a request comes from, once proxies are taken into account."""

    address: str
    trusted: bool
    secure: bool
    may_be_rebound: bool = False  # On a trusted network, but perhaps a case of DNS rebinding.
    prefix: str = ""  # The path under which a proxy shows the station, like /bees.


_SIGNS_OF_A_PROXY = (
    "X-Forwarded-For",
    "Forwarded",
    "X-Real-IP",
    "X-Forwarded-Proto",
    "X-Forwarded-Host",
    "Via",
)


class Peers:
    def __init__(self, settings: AccessSettings) -> None:
        self._is_trusted = AddressRanges(settings.trusted_networks).holds
        self._is_proxy = AddressRanges(settings.proxies).holds
        self._host_names = {name.lower() for name in settings.host_names}
        self.origins = tuple(origin.rstrip("/") for origin in settings.cors_origins)

    def of(self, request: web.Request) -> Peer:
        peer = self._by_address(request)
        # Anyone may send this header: it affects only the links and the cookie in their own reply.
        prefix = request.headers.get("X-Forwarded-Prefix", "").rstrip("/")
        if prefix and _PREFIX.fullmatch(prefix):
            peer = peer._replace(prefix=prefix)
        if peer.trusted and self._may_be_rebound(request):
            return peer._replace(trusted=False, may_be_rebound=True)
        return peer

    def _by_address(self, request: web.Request) -> Peer:
        address, headers = request.remote or "", request.headers
        if not any(name in headers for name in _SIGNS_OF_A_PROXY):
            return Peer(address, self._is_trusted(address), request.secure)
        if not self._is_proxy(address) or "X-Forwarded-For" not in headers:
            return Peer(address, trusted=False, secure=request.secure)
        # Only the hops that our own proxies appended are true, so read from the right.
        for hop in reversed(",".join(headers.getall("X-Forwarded-For")).split(",")):
            address = hop.strip()[:64]
            if not self._is_proxy(address):
                break
        secure = request.secure or headers.get("X-Forwarded-Proto") == "https"
        return Peer(address, self._is_trusted(address), secure)

    def is_cross_site(self, request: web.Request) -> bool:
        """Whether a browser sent this for a page that is neither ours nor a listed origin."""
        origin = request.headers.get("Origin")
        if origin != "*" and origin in self.origins:
            return False
        if site := request.headers.get("Sec-Fetch-Site"):
            return site not in ("same-origin", "none")
        return origin is not None and origin.partition("://")[2].lower() != request.host.lower()

    def _may_be_rebound(self, request: web.Request) -> bool:
        """Whether a page reached us under a public name, which its owner could point at us."""
        if not _is_from_browser(request) or request.headers.get("Origin") in self.origins:
            return False
        host = request.host.lower()
        if host.startswith("["):
            return False
        name = host.partition(":")[0].removesuffix(".")
        return not (is_local_name(name) or parse_address(name)) and name not in self._host_names


def is_local_name(name: str) -> bool:
    return "." not in name or name.endswith(_LOCAL_ENDINGS)


def _is_from_browser(request: web.Request) -> bool:
    """DNS rebinding needs a browser, so devices and scripts may use any host name."""
    if request.method not in SAFE_METHODS:
        return "Origin" in request.headers
    agent = request.headers.get("User-Agent", "")
    return is_from_page(request) or (agent.startswith("Mozilla/") and "PowerShell/" not in agent)


def is_from_page(request: web.Request) -> bool:
    headers = request.headers
    # A page's GET to its own site has no Origin, and over plain HTTP no Sec-Fetch headers.
    if "Origin" in headers or "Sec-Fetch-Site" in headers or "Referer" in headers:
        return True
    # A page can change Accept-Language, but not leave it out. Node's fetch sends it too, along
    # with a lone Sec-Fetch-Mode, which no page can set.
    return "Accept-Language" in headers and "Sec-Fetch-Mode" not in headers


def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return (isinstance(address, IPv6Address) and address.ipv4_mapped) or address


class AddressRanges:
    def __init__(self, networks: tuple[str, ...]) -> None:
        self._networks = [ip_network(network, strict=False) for network in networks]
        self.holds = lru_cache(maxsize=1024)(self._holds)

    def _holds(self, text: str) -> bool:
        address = parse_address(text)
        return address is not None and any(address in network for network in self._networks)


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
    too_low: Message = _ROLE_TOO_LOW  # The error for a caller with a lower role.
    # The settings that close the route to anyone who is not logged in.
    closed_by: tuple[Literal["require_login"], ...] = ()
    needs_trusted_network: bool = False
    anywhere_from: Role = Role.ADMIN  # The lowest role that needs no trusted network.
    needs_device_key: bool = False
    # Answer an expired token with 401 even where guests are allowed, so that its client renews it.
    refuses_stale_token: bool = False
    # While a new station waits for its owner, a trusted network needs no role.
    open_on_first_visit: bool = False


class Access:
    """Every rule that a route can declare."""

    OPEN = Rule("Anyone, always")
    SIGN_UP = Rule("Anyone, as the registration mode allows", refuses_stale_token=True)
    PUBLIC = Rule("Anyone, unless access.require_login is set", closed_by=("require_login",))
    # For devices and scripts, which cannot log in.
    TRUSTED = Rule("A trusted network or an admin", needs_trusted_network=True)
    # For people, of whom access.require_login may ask a login as well.
    TRUSTED_USER = Rule(
        "A trusted network, with a login if access.require_login is set; or an admin",
        closed_by=("require_login",),
        needs_trusted_network=True,
    )
    DEVICE_KEY = Rule("A device key", needs_device_key=True)
    USER = Rule("Anyone who is logged in", Role.READER)
    EDITOR = Rule("An editor", Role.EDITOR, Message("This needs an editor"))
    ADMIN = Rule("An admin", Role.ADMIN, Message("This needs an admin"))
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
    is_command: bool = False  # The admin key was sent by a subcommand of `hivehive`.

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
    """Identifies the caller of each request, and applies the route's rule."""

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
        caller = await self._credentials.identify(request, peer)
        if not caller.is_logged_in:
            caller = self._admit_guest(request, rule)
        if caller.role < rule.role:
            raise Forbidden(rule.too_low)
        if rule.needs_trusted_network and not (peer.trusted or caller.role >= rule.anywhere_from):
            if peer.may_be_rebound:
                raise Forbidden("Add this host name to access.host_names, or log in as an admin")
            raise Unauthorized("This needs a trusted network or an admin", "UNTRUSTED_NETWORK")
        # Against cross-site request forgery: another site's page can use a visitor's cookie and
        # trusted network, but has no key or token.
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
        return GUEST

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
