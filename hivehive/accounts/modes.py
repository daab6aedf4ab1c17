"""The access modes: who may read the notebook, and who may write in it."""

from typing import NamedTuple

from hivehive.accounts.settings import AccessMode
from hivehive.web.access import Role


class Mode(NamedTuple):
    """The lowest role that reads, and the lowest that writes. No user has the role SYSTEM."""

    reads: Role
    writes: Role


MODES: dict[AccessMode, Mode] = {
    "MaintenanceMode": Mode(Role.SYSTEM, Role.SYSTEM),
    "AdminsReadOnly": Mode(Role.ADMIN, Role.SYSTEM),
    "AdminsReadWrite": Mode(Role.ADMIN, Role.ADMIN),
    "AuthenticatedReadOnly": Mode(Role.READER, Role.ADMIN),
    "AuthenticatedReadWrite": Mode(Role.READER, Role.EDITOR),
    "AuthenticatedFullAccess": Mode(Role.READER, Role.READER),
    "PublicReadOnlyAuthenticatedReadOnly": Mode(Role.GUEST, Role.ADMIN),
    "PublicReadOnlyAuthenticatedReadWrite": Mode(Role.GUEST, Role.EDITOR),
    "PublicFullAccess": Mode(Role.GUEST, Role.GUEST),
}
