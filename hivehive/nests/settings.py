from hivehive.core.config import Section


class NestSettings(Section, frozen=True):
    """Finding and following nests."""
