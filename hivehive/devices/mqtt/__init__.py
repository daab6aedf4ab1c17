"""Sensors that publish to the MQTT broker."""
