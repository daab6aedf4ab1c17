"""ESP8266 greenhouse nodes."""
