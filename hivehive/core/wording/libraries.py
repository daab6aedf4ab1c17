"""What the operating system and our libraries say, as far as the catalogues translate it.

They give us finished English only, so `Message.of` compares their texts with these templates.
"""

LIBRARY_TEMPLATES = (
    # The operating system
    "Permission denied",
    "Operation not permitted",
    "No such file or directory",
    "No such device",
    "Not a directory",
    "Is a directory",
    "Input/output error",
    "No space left on device",
    "Read-only file system",
    "File too large",
    "Device or resource busy",
    "Connection refused",
    "No route to host",
    "Network is unreachable",
    "Name or service not known",
    "Temporary failure in name resolution",
    "timed out",
    "[Errno {number}] {reason}",
    # aiomqtt
    "Operation timed out",
    "[code:135] Not authorized",
    "[code:134] Bad user name or password",
    "Disconnected during message iteration",
    # msgspec
    "Expected `{wanted}`, got `{given}`",
    "Expected `{type}` >= {limit}",
    "Expected `{type}` <= {limit}",
    "Expected `{type}` > {limit}",
    "Expected `{type}` < {limit}",
    "Expected `{type}` of length >= {limit}",
    "Expected `{type}` of length <= {limit}",
    "Expected `str` matching regex {pattern}",
    "Invalid enum value {value}",
    "Invalid RFC3339 encoded date",
    "Invalid RFC3339 encoded datetime",
    "Number out of range",
    "Object contains unknown field `{field}`",
    "Input data was truncated",
    "JSON is malformed: {detail} (byte {byte})",
    # cronsim
    "Bad minute",
    "Bad hour",
    "Bad day-of-month",
    "Bad month",
    "Bad day-of-week",
)
