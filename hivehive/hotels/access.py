"""Who may add photos by hand: editors, and a new owner who has not logged in yet."""

from hivehive.core.errors import Forbidden, Unauthorized
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.photos.store import IncomingPhoto
from hivehive.hotels.register import HotelRegister
from hivehive.web.access import Caller, Role

_LOG_IN = Message("Log in as an editor to add photos to this station")


class PhotoAccess:
    def __init__(self, store: Store, register: HotelRegister) -> None:
        self._store = store
        self._register = register

    async def may_add(self, caller: Caller, *, is_trusted: bool = True) -> bool:
        return caller.role >= Role.EDITOR or (is_trusted and await self._is_open())

    async def _is_open(self) -> bool:
        """Until there is a camera, a second hotel, or a link, whose holders must not get round
        the wait for consent."""
        hotels = self._register.all()
        if len(hotels) > 1 or any(map(self._register.last_seen, hotels)):
            return False
        return not await self._store.value("SELECT count(*) FROM photo_links")

    async def check(self, caller: Caller) -> None:
        if not await self.may_add(caller):
            raise Unauthorized(_LOG_IN)

    async def check_photo(self, incoming: IncomingPhoto, caller: Caller) -> None:
        """Only an editor overrules a photo's date, and only an admin adds another hotel."""
        await self.check(caller)
        is_another = self._register.all() and not self._register.find(incoming.module_id)
        if caller.role < Role.EDITOR and (is_another or incoming.taken):
            raise Unauthorized(_LOG_IN)
        if is_another:
            self.check_new_hotel(caller)

    def check_new_hotel(self, caller: Caller) -> None:
        if self._register.all() and not caller.is_admin:
            raise Forbidden("Another hotel needs an admin")
