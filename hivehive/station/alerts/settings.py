from hivehive.core.config import Section


class AlertSettings(Section, frozen=True):
    """Messages to the owner."""


class MqttSettings(Section, frozen=True):
    """Home Assistant, through an MQTT broker."""
