from tests.support.accounts import cheap_passwords  # noqa: F401
