from hivehive.core.config import Section


class CameraSettings(Section, frozen=True):
    """Nest cameras."""
