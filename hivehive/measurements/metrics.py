"""Metric names for what devices and files call their values."""

import re
import unicodedata

MAX_METRIC_CHARS = 64


def metric_name(text: str) -> str:
    """Any label in snake_case: `Wind speed (m/s)` gives `wind_speed_m_s`."""
    spelled = unicodedata.normalize("NFKC", text[:200]).replace("%", " pct ").lower()
    return "_".join(re.findall(r"[^\W_]+", spelled))[:MAX_METRIC_CHARS] or "value"


def numbered(metric: str, number: int) -> str:
    """The name for a device's further sensors of one kind: `temperature_2_c`."""
    quantity, separator, unit = metric.rpartition("_")
    if number <= 1:
        return metric
    return f"{quantity}_{number}_{unit}" if separator else f"{metric}_{number}"
