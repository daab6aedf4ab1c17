"""Where a request really comes from: its address, its network, and the page that sent it."""

import re
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import NamedTuple

from aiohttp import web

from hivehive.web.settings import AccessSettings

SAFE_METHODS = ("GET", "HEAD")
# No stranger can register a name that ends like this, so none can be rebound to our address.
_LOCAL_ENDINGS = (".local", ".localhost", ".lan", ".home", ".home.arpa", ".internal", ".fritz.box")
_PREFIX = re.compile(r"(/[\w~-][\w.~-]{0,63}){1,8}", re.ASCII)


class Peer(NamedTuple):
    address: str
    trusted: bool
    secure: bool
    may_be_rebound: bool = False  # It would be trusted, but for the name that its page uses.
    prefix: str = ""  # The path under which a proxy shows the station, like /bees.


class Peers:
    def __init__(self, settings: AccessSettings) -> None:
        self._is_trusted = AddressRanges(settings.trusted_networks).holds
        self._is_proxy = AddressRanges(settings.proxies).holds
        self._host_names = {name.lower() for name in settings.host_names}
        self.origins = tuple(origin.rstrip("/") for origin in settings.cors_origins)

    def of(self, request: web.Request) -> Peer:
        peer = self._by_address(request)
        # It shapes only the links and the cookie of the sender's own reply, so anyone may send it.
        prefix = request.headers.get("X-Forwarded-Prefix", "").rstrip("/")
        if prefix and _PREFIX.fullmatch(prefix):
            peer = peer._replace(prefix=prefix)
        if peer.trusted and self._may_be_rebound(request):
            return peer._replace(trusted=False, may_be_rebound=True)
        return peer

    def _by_address(self, request: web.Request) -> Peer:
        address, headers = request.remote or "", request.headers
        if not ("X-Forwarded-For" in headers or "Forwarded" in headers or "X-Real-IP" in headers):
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
    """Devices and scripts may use any name, as nobody else chooses what they ask for."""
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
