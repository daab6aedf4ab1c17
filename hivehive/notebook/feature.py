from hivehive.accounts.feature import Accounts
from hivehive.core.services import Core
from hivehive.web.feature import Feature


class Notebook(Feature):
    def __init__(self, core: Core, accounts: Accounts) -> None:
        self._core = core
