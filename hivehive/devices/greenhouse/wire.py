from datetime import datetime
from typing import Annotated, Any, Literal
from uuid import UUID

import msgspec
from msgspec import Meta

from hivehive.core.wording import Message
from hivehive.measurements.devices import Status

MAX_CONFIG_VERSION = 10_000
# A node cuts what is longer, without a word.
MAX_SSID_BYTES = 32
MAX_PASSWORD_CHARS = 63
MAX_URL_CHARS = 255

SensorType = Literal["dht_sopra_temp", "dht_sotto_temp"]
CommandState = Literal["pending", "delivered", "done", "failed", "expired", "cancelled"]
Actuator = Annotated[str, Meta(pattern=r"^[ -~]{1,32}\Z")]

# What nodes send and read.


class Call(msgspec.Struct):
    """`device_id_param` is a UUID, or a composite id like PROJ1-ESP3."""

    device_id_param: str


class Heartbeat(Call):
    hostname_param: str | None = None


class CompositeCall(msgspec.Struct):
    composite_device_id_param: str
    firmware_version_param: str | None = None


class FunctionHeartbeat(msgspec.Struct):
    rssi: int | None = None
    fw_version: str | None = None
    device_hostname: str | None = None


class Alive(msgspec.Struct):
    success: bool
    timestamp: str
    status: Literal["online"]


class AliveWithConfig(Alive):
    config_version: int


class NodeCommand(msgspec.Struct):
    id: str
    type: str
    payload: dict[str, Any]


class AliveWithCommand(AliveWithConfig):
    command: NodeCommand | None


class SentNodeReading(msgspec.Struct):
    """Firmware 3.x sends all but `sensor_id`; the others send only that and `value`."""

    value: float | None = None
    sensor_id: str | None = None
    composite_device_id: str | None = None
    sensor_type: str | None = None
    port_id: str | None = None
    unit: str | None = None


class SentNodeReadings(msgspec.Struct):
    readings: Annotated[list[SentNodeReading], Meta(max_length=100)]
    device_id_param: str | None = None


class NodeReadingsStored(msgspec.Struct):
    success: bool
    inserted: int


class HasSensors(msgspec.Struct):
    has_sensors: bool


class ConfigurationRequest(msgspec.Struct):
    configuration_requested: bool


class NodeCallResult(msgspec.Struct):
    success: bool


class ActuatorCommand(msgspec.Struct):
    id: str
    actuator_id: str
    command_type: str
    value: int | None


class Confirmation(msgspec.Struct):
    command_id: str


class Acknowledgement(msgspec.Struct):
    command_id_param: str
    success_param: bool
    error_message_param: str | None = None


class ConfigRow(msgspec.Struct):
    sensor_type: SensorType
    port_id: str


# What an admin sends and reads.


class NewNode(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    """`id` and `apiKey` are for a node whose firmware already has them."""

    name: Annotated[str, Meta(max_length=255)]
    id: UUID | None = None
    api_key: Annotated[str, Meta(pattern=r"^[!-~]{16,1024}\Z")] | None = None


class RegisteredNode(msgspec.Struct, rename="camel"):
    id: str
    name: str
    api_key: str
    registered_at: str


class NodeRegistration(msgspec.Struct, rename="camel"):
    device: RegisteredNode
    qr_code: None = None


class QrCode(msgspec.Struct, rename={"wifi_text": "wifiQRString", "data_url": "qrDataURL"}):
    ssid: str
    wifi_text: str
    data_url: str
    hostname: str | None


class Sensor(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    """A DHT sensor, which measures humidity as well. The firmware cannot use pin 0 (D3)."""

    sensor_type: SensorType
    port_id: Annotated[str, Meta(pattern=r"^(GPIO([1-5]|1[2-6])|D[0124-8])\Z")]


class SensorSetup(msgspec.Struct, forbid_unknown_fields=True):
    """Give a `version` only to outdo one that the node has kept from elsewhere."""

    sensors: Annotated[list[Sensor], Meta(min_length=1, max_length=4)]
    version: Annotated[int, Meta(ge=1, le=MAX_CONFIG_VERSION)] | None = None


class NodeView(msgspec.Struct, rename="camel"):
    id: str
    name: str
    connection_status: Status
    hostname: str | None
    firmware_version: str | None
    last_seen_at: datetime | None
    config_version: int
    sensors: list[Sensor]


class _NewCommand(msgspec.Struct, tag_field="type", forbid_unknown_fields=True):
    pass


class TurnOn(_NewCommand, tag="turn_on"):
    actuator: Actuator


class TurnOff(_NewCommand, tag="turn_off"):
    actuator: Actuator


class SetPwm(_NewCommand, tag="set_pwm"):
    actuator: Actuator
    value: Annotated[int, Meta(ge=0, le=255)]


class Reset(_NewCommand, tag="reset"):
    pass


class WifiUpdate(_NewCommand, tag="wifi_update"):
    ssid: Annotated[str, Meta(min_length=1, max_length=MAX_SSID_BYTES)]
    password: Annotated[str, Meta(pattern=r"^[ -~]*\Z", max_length=MAX_PASSWORD_CHARS)]

    def __post_init__(self) -> None:
        if len(self.ssid.encode()) > MAX_SSID_BYTES:
            raise ValueError(
                Message(
                    "A network's name holds {limit} bytes; an umlaut takes two",
                    limit=MAX_SSID_BYTES,
                )
            )


class FirmwareUpdate(_NewCommand, tag="firmware_update"):
    url: Annotated[str, Meta(pattern=r"^https?://[!-~]+\Z", max_length=MAX_URL_CHARS)]
    version: Annotated[str, Meta(pattern=r"^[!-~]{1,32}\Z")]


NewCommand = TurnOn | TurnOff | SetPwm | Reset | WifiUpdate | FirmwareUpdate


class CommandView(msgspec.Struct, rename="camel"):
    """`details` are the fields that it was queued with, but never a password."""

    id: str
    type: str
    details: dict[str, Any]
    state: CommandState
    created_at: datetime
    delivered_at: datetime | None
    finished_at: datetime | None
    error: Message | None


class CommandList(msgspec.Struct):
    commands: list[CommandView]
