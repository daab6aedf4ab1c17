"""What a value from the broker can be stored as."""

from hivehive.measurements import units

QUANTITIES = {
    "temperature_c": units.TEMPERATURE,
    "humidity_pct": units.SHARE,
    "pressure_hpa": units.PRESSURE,
    "soil_moisture_pct": units.SHARE,
    "probe_temperature_c": units.TEMPERATURE,
    "illuminance_lux": units.ILLUMINANCE,
    "solar_radiation_w_m2": units.IRRADIANCE,
    "wind_speed_m_s": units.SPEED,
    "battery_pct": units.SHARE,
}
# The first that is part of a value's name counts.
_WORDS = {
    "soil_temp": "probe_temperature_c",
    "moisture": "soil_moisture_pct",
    "temp": "temperature_c",
    "hum": "humidity_pct",
    "pressure": "pressure_hpa",
    "illuminance": "illuminance_lux",
    "wind": "wind_speed_m_s",
    "battery": "battery_pct",
}


def likely_metric(name: str) -> str | None:
    return next((metric for word, metric in _WORDS.items() if word in name.lower()), None)
