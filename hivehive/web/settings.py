from ipaddress import ip_network
from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section, Trait, wrong_value
from hivehive.core.wording import Message

Port = Annotated[int, Meta(ge=1, le=65535)]
LOCAL_NETWORKS = (
    "127.0.0.0/8",
    "10.0.0.0/8",
    "172.16.0.0/12",
    "192.168.0.0/16",
    "169.254.0.0/16",
    "::1/128",
    "fc00::/7",
    "fe80::/10",
)


class ServerSettings(Section, frozen=True):
    """Where the station listens."""

    traits_of_all = (Trait.OUTSIDE,)

    host: Annotated[str, Meta(description="0.0.0.0 is every interface, which devices need")] = (
        "0.0.0.0"
    )
    port: Annotated[int, Meta(ge=0, le=65535, description="0 picks a free port")] = 8000
    extra_ports: Annotated[
        tuple[Port, ...],
        Meta(description="More ports for unchanged clients, like [8002, 3002, 9150, 9000]"),
    ] = ()
    tls_port: Annotated[
        int, Meta(ge=0, le=65535, description="A port for HTTPS as well; 0 for none")
    ] = 0
    tls_certificate: Annotated[
        str, Meta(description="Your certificate chain (PEM); empty for a self-signed one")
    ] = ""
    tls_key: Annotated[str, Meta(description="The private key of that certificate (PEM)")] = ""
    mdns_name: Annotated[
        str,
        Meta(
            pattern=r"^([a-z0-9]([a-z0-9-]{0,38}[a-z0-9])?)?\Z",
            description="Announced on the local network as NAME.local; empty for no announcement",
        ),
    ] = "hivehive"


class AccessSettings(Section, frozen=True):
    """Who may do what."""

    require_login: Annotated[
        bool, Meta(description="Every read but health and firmware needs a login"), Trait.AT_ONCE
    ] = False
    public_photos: Annotated[
        bool,
        Meta(description="Visitors see all whole photos, not only those of HighFive cameras"),
        Trait.AT_ONCE,
    ] = False
    private_photos: Annotated[
        bool,
        Meta(description="Every whole photo needs a login, whatever else is set"),
        Trait.AT_ONCE,
    ] = False
    trusted_networks: Annotated[
        tuple[str, ...],
        Meta(description="Cameras and the recorder's clients need no key here"),
        Trait.OUTSIDE,
    ] = LOCAL_NETWORKS
    proxies: Annotated[
        tuple[str, ...],
        Meta(description="Reverse proxies whose X-Forwarded-For is believed"),
        Trait.OUTSIDE,
    ] = ()
    host_names: Annotated[
        tuple[str, ...],
        Meta(description="Public DNS names of this station, for browsers on a trusted network"),
        Trait.OUTSIDE,
    ] = ()
    cors_origins: Annotated[
        tuple[str, ...],
        Meta(description='Sites whose pages may call the API; "*" is any, but without cookies'),
        Trait.OUTSIDE,
    ] = ()

    def __post_init__(self) -> None:
        for name in ("trusted_networks", "proxies"):
            for network in getattr(self, name):
                try:
                    ip_network(network, strict=False)
                except ValueError:
                    problem = Message("{text!r} is no address or network", text=network)
                    raise wrong_value(name, problem) from None


class DashboardSettings(Section, frozen=True):
    """The dashboard."""

    map_tiles: Annotated[
        str,
        Meta(pattern=r"^(https?://[\w.:-]+/\S*)?\Z", description="Map tiles; empty for none"),
        Trait.AT_ONCE,
    ] = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
