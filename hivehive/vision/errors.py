"""What can go wrong between a file and its holes. Every message is safe to show."""


class VisionError(Exception):
    pass


class NotAnImage(VisionError):
    pass


class TooManyPixels(VisionError):
    pass


class TooManyHoles(VisionError):
    pass


class DamagedImage(VisionError):
    """The header is sound, but the picture behind it cannot be read to its end."""


class BadModel(VisionError):
    pass
