import pytest

from tests.support.cameras import picture
from tests.support.sources import Makers, serving


@pytest.fixture
async def camera():
    makers = Makers(picture())
    async with serving(makers.answer) as makers.url:
        yield makers
