"""A connection to the owner's MQTT broker that comes back whenever the broker does."""

import asyncio
import logging
import ssl
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
from msgspec import Meta

from hivehive.core.config import Section, Trait
from hivehive.core.errors import HiveError
from hivehive.core.services import Core
from hivehive.core.wording import Message

if TYPE_CHECKING:
    import aiomqtt

log = logging.getLogger(__name__)

FIRST_RETRY_S = 5
LONGEST_RETRY_S = 300
TRY_TIMEOUT_S = 8
MAX_INCOMING = 10_000


class MqttSettings(Section, frozen=True):
    """An MQTT broker, for Home Assistant and for sensors that publish there."""

    host: Annotated[str, Meta(description="The broker; empty for none")] = ""
    port: Annotated[int, Meta(ge=1, le=65535, description="Usually 8883 with TLS")] = 1883
    tls: Annotated[bool, Meta(description="Connect with TLS, checking the certificate")] = False
    username: Annotated[str, Meta(description="Empty for none")] = ""
    password: Annotated[str, Meta(description="Empty for none"), Trait.SECRET] = ""
    discovery_prefix: Annotated[
        str, Meta(pattern=r"^[\w/-]+$", description="Where Home Assistant looks for devices")
    ] = "homeassistant"
    interval_s: Annotated[int, Meta(ge=1, description="How often changed states are sent")] = 30


class MqttState(msgspec.Struct, rename="camel"):
    state: Literal["off", "connecting", "connected"]
    broker: str | None = None
    last_error: Message | None = None


class Broker:
    def __init__(self, core: Core, settings: MqttSettings) -> None:
        self._clock, self._counters = core.clock, core.counters
        self._settings = settings
        # Simulated events must never reach the owner's real smart home.
        self.is_used = bool(settings.host) and not (core.station.offline or core.station.demo)
        self.state = MqttState("off")
        if self.is_used:
            self.state = MqttState("connecting", f"{settings.host}:{settings.port}")
        core.logs.keep_secret(settings.password)

    async def stay_connected(
        self,
        serve: Callable[["aiomqtt.Client"], Awaitable[None]],
        identifier: str | None = None,
        will: "aiomqtt.Will | None" = None,
    ) -> None:
        """Runs `serve` on each new connection, until cancelled."""
        import aiomqtt

        logging.getLogger("asyncio").addFilter(_is_no_lost_broker)
        pause_s = FIRST_RETRY_S
        while True:
            try:
                async with await _client(self._settings, identifier, will) as client:
                    self.state.state, self.state.last_error = "connected", None
                    await serve(client)
            except* (aiomqtt.MqttError, HiveError) as errors:
                if self.state.last_error is None:
                    log.warning("MQTT: %s", errors.exceptions[0])
                    pause_s = FIRST_RETRY_S
                self.state.last_error = Message.of(errors.exceptions[0])
                self._counters.add("mqtt_failures")
            self.state.state = "connecting"
            await self._clock.sleep(pause_s)
            pause_s = min(pause_s * 2, LONGEST_RETRY_S)


async def try_broker(settings: MqttSettings) -> Message | None:
    """Connects once, and gives what went wrong."""
    import aiomqtt

    try:
        async with asyncio.timeout(TRY_TIMEOUT_S), await _client(settings):
            return None
    except aiomqtt.MqttCodeError:
        return Message("The broker refused the login; check the user name and the password")
    except (aiomqtt.MqttError, TimeoutError):
        return Message("No broker answers at {host}:{port}", host=settings.host, port=settings.port)


def _is_no_lost_broker(record: logging.LogRecord) -> bool:
    """If the broker leaves while a message is being sent, aiomqtt lets two errors reach asyncio's
    log with their tracebacks. `stay_connected` has already told of the loss in a line.
    """
    import aiomqtt

    error = record.exc_info[1] if record.exc_info else None
    is_closed_socket = isinstance(error, OSError) and "add_writer" in record.getMessage()
    return not (is_closed_socket or isinstance(error, aiomqtt.MqttError))


async def _client(
    settings: MqttSettings, identifier: str | None = None, will: "aiomqtt.Will | None" = None
) -> "aiomqtt.Client":
    import aiomqtt

    return aiomqtt.Client(
        settings.host,
        settings.port,
        identifier=identifier,
        username=settings.username or None,
        password=settings.password or None,
        tls_context=await asyncio.to_thread(ssl.create_default_context) if settings.tls else None,
        will=will,
        max_queued_incoming_messages=MAX_INCOMING,
    )
