"""JSON as microcontrollers print it."""

import re

_NOT_A_NUMBER = re.compile(rb":\s*+[-+]?(?:nan|inf(?:inity)?|ovf)(?=\s*+[,}])", re.IGNORECASE)


def with_null_for_nan(text: bytes) -> bytes:
    """Arduino prints a failed measurement as a bare `nan`, `inf` or `ovf`, which is not JSON."""
    return _NOT_A_NUMBER.sub(b":null", text)
