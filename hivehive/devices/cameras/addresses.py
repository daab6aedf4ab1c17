"""A camera's address: what an owner may type, what is shown again, and which hosts are allowed."""

import asyncio
import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote, unquote, urlsplit

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.cameras.attempt import NoPhoto
from hivehive.web import access

Way = Literal["http", "rtsp", "rpicam", "webcam"]

HIDDEN = "***"
_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322}
_ATTACHED = re.compile(
    r"rpicam:(?://)?(?P<number>\d?)|webcam:(?://)?(?P<name>\w[\w.:+=@#-]*)", re.A
)
_HOST = re.compile(r"\w[\w.-]{0,252}|[0-9a-f:.]+(%\w+)?", re.ASCII)
# Makers put passwords under any name, so values are hidden unless they are known to be harmless.
_VALUE = re.compile(r"(?<![^/?&;])([^/?&;=]*)=([^&]*)")
_HARMLESS = ("action", "camera", "channel", "cmd", "resolution", "stream", "subtype")
_KEY_LIKE = re.compile(r"(?<=[/?])[\w-]{16,}(?=[/?]|$)")


@dataclass(frozen=True)
class Attached:
    """A camera on this computer. `name` is only ever compared with those that were found."""

    way: Literal["rpicam", "webcam"]
    name: str

    @property
    def url(self) -> str:
        return f"{self.way}://{self.name}"

    @property
    def shown(self) -> str:
        return self.url


@dataclass(frozen=True, repr=False)
class Remote:
    """`target` is the path and the query, spelled as given: some cameras sign them."""

    scheme: str
    host: str
    port: int
    target: str
    username: str = ""
    password: str = ""

    @property
    def way(self) -> Way:
        return "http" if self.scheme.startswith("http") else "rtsp"

    @property
    def origin(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{host}{port}"

    @property
    def url(self) -> str:
        """Without the user name and the password."""
        return self.origin + self.target

    @property
    def shown(self) -> str:
        def hide(pair: re.Match[str]) -> str:
            is_harmless = pair[1].lower() in _HARMLESS and pair[2].isalnum()
            return pair[0] if is_harmless else f"{pair[1]}={HIDDEN}"

        return self.origin + _KEY_LIKE.sub(HIDDEN, _VALUE.sub(hide, self.target))


def parse_address(text: str) -> Attached | Remote:
    """No complaint repeats the text, which may hold a password."""
    text = text.strip()
    if attached := _ATTACHED.fullmatch(text):
        if attached["name"]:
            return Attached("webcam", attached["name"])
        return Attached("rpicam", attached["number"] or "0")
    if text.partition("://")[0].lower() not in _PORTS:
        raise Invalid(
            "A camera's address begins with http://, https://, rtsp://, rtsps://, rpicam:// "
            "or webcam://; the last two are followed by a camera of this computer"
        )
    if not text.isprintable() or " " in text:
        raise Invalid("An address cannot hold spaces or line breaks; write a space as %20")
    try:
        parts = urlsplit(text)
        host, port = parts.hostname or "", parts.port
    except ValueError:
        host, port = "", None
    if not _HOST.fullmatch(host) or port == 0 or "#" in text or "@" in parts.path:
        raise Invalid(
            "The address has no valid host and port. If a password in it has one of / ? # @, "
            "give the password in its own field, or write those as %2F %3F %23 %40"
        )
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    return Remote(
        parts.scheme,
        host,
        port or _PORTS[parts.scheme],
        quote(target, safe="%/?&=:;,+@!$'()*[]"),
        unquote(parts.username or ""),
        unquote(parts.password or ""),
    )


# Beside the link-local ranges, where cloud servers hand out their credentials.
_METADATA_SERVICES = access.AddressRanges(("fd00:ec2::254", "100.100.100.200"))
_OFFLINE = Message("The station is offline, and calls only cameras on a trusted network")


class AllowedHosts:
    def __init__(self, trusted_networks: tuple[str, ...], *, offline: bool) -> None:
        self._trusted = access.AddressRanges(trusted_networks)
        self._offline = offline

    async def addresses_of(self, host: str) -> list[str]:
        """Connect to these and never to the name, whose next answer could be another."""
        try:
            found = _spelled_out(host) or await self._look_up(host)
        except (OSError, UnicodeError):
            raise NoPhoto("unreachable", Message("The camera's host name was not found")) from None
        return self.permitted(found)

    def check_without_lookup(self, host: str) -> None:
        if found := _spelled_out(host):
            self.permitted(found)
        elif self._offline and not access.is_local_name(host):
            raise NoPhoto("forbidden_address", _OFFLINE)

    def permitted(self, addresses: Sequence[str]) -> list[str]:
        """A camera's name often has a link-local address beside its usable one."""
        objections = {address: self._objection(address) for address in addresses}
        if all(objections.values()):
            raise NoPhoto("forbidden_address", Message.of(objections[addresses[0]]))
        return [address for address, objection in objections.items() if not objection]

    def _objection(self, text: str) -> Message | None:
        address = access.parse_address(text)
        if address is None or address.is_link_local or _METADATA_SERVICES.holds(text):
            return Message(
                "Link-local addresses are refused; use the one that your router gave the camera"
            )
        if address.is_multicast or address.is_unspecified:
            return Message("That is not the address of one camera")
        return _OFFLINE if self._offline and not self._trusted.holds(text) else None

    async def _look_up(self, host: str) -> list[str]:
        self.check_without_lookup(host)
        # uvloop and asyncio both do this in a thread.
        found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
        return [str(entry[4][0]) for entry in found]


def _spelled_out(host: str) -> list[str]:
    """The address that a host is, in any spelling that the system accepts, like 0x7f.1."""
    if access.parse_address(host):
        return [host]
    try:
        return [socket.inet_ntoa(socket.inet_aton(host))]
    except OSError:
        return []
