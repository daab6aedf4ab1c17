"""Rounding the positions in a device's texts and in file names, before they are stored."""

import re

# Not part of an IP address, a version number or a time of day.
_PRECISE_NUMBER = re.compile(r"(?<!\d)(?<!\d\.)(?<!\d\d:\d\d:)\d{1,3}\.\d{3,}+(?!\.\d)", re.ASCII)


def round_coordinates(text: str) -> str:
    """Round every number that could be a latitude or a longitude to two decimals."""
    if "." not in text:
        return text
    return _PRECISE_NUMBER.sub(lambda match: f"{float(match[0]):.2f}", text)


def without_position(filename: str) -> str:
    """Some camera apps name a photo after its place. One such number alone is a counter."""
    return round_coordinates(filename) if len(_PRECISE_NUMBER.findall(filename)) > 1 else filename
