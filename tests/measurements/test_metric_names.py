import pytest

from hivehive.measurements.metrics import metric_of, numbered


@pytest.mark.parametrize(
    ("heading", "metric"),
    [
        ("RH, %", "humidity_pct"),
        ("Humidity(%rh)", "humidity_pct"),
        ("Temp 2 [°C]", "temperature_c"),
        ("temperature_2_c", "temperature_2_c"),
        ("sensor.temperature_humidity_sensor_humidity", "humidity_pct"),
        ("temperature_humidity_sensor_battery", "battery_pct"),
        ("Hourly Rain (in/hr)", "rain_rate_mm_h"),
        ("Barn", "barn"),
        ("Temperature in °C", "temperature_c"),
        ("Celsius(°C)", "temperature_c"),
        ("ds18b20_temp_c", "probe_temperature_c"),
        ("Dew point (°C)", "dew_point_c"),
        ("Soil moisture (raw)", "soil_moisture_raw"),
        ("'); DROP TABLE devices; --", "drop_table_devices"),
    ],
)
def test_headings_become_the_stations_metrics(heading, metric):
    assert metric_of(heading).metric == metric


@pytest.mark.parametrize(
    ("name", "value", "metric", "expected"),
    [
        ("Wind (m/s)", 10, "wind_speed_m_s", 10),
        ("wind_speed_km_h", 36, "wind_speed_m_s", 10),
        ("Windgeschwindigkeit [km/h]", 36, "wind_speed_m_s", 10),
        ("windspeedmph", 10, "wind_speed_m_s", 4.4704),
        ("Wind Speed, knots", 10, "wind_speed_m_s", 5.1444),
        ("WS_ms_Avg meters/second", 3, "wind_speed_m_s", 3),
        ("Gust Speed, mph", 10, "wind_gust_m_s", 4.4704),
        ("Intensity, lum/ft²", 10, "illuminance_lux", 107.639),
        ("Solar Radiation (kW/m²)", 0.5, "solar_radiation_w_m2", 500),
        ("Rain Rate (in/h)", 1, "rain_rate_mm_h", 25.4),
        ("Wind Chill (°F)", 50, "wind_chill_c", 10),
    ],
)
def test_a_quantity_in_any_unit_lands_in_the_stations_metric(name, value, metric, expected):
    meaning = metric_of(name)
    assert (meaning.metric, meaning.unit.converted(float(value))) == (metric, expected)


def test_a_further_sensor_is_numbered_before_the_unit():
    assert numbered("wind_speed_m_s", 2) == "wind_speed_2_m_s"
    assert metric_of("wind_speed_2_m_s").metric == "wind_speed_2_m_s"
