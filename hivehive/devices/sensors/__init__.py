"""ESP32 climate and soil sensors."""
