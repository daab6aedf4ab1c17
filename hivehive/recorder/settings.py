from hivehive.core.config import Section


class RecorderSettings(Section, frozen=True):
    """The light meter."""
