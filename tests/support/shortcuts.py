"""Work that every test would repeat, cut short or done once for the whole run.

A station in a process of its own takes none of these shortcuts, and so covers the real start.
"""

import shutil
from contextlib import contextmanager

import pytest

from hivehive.accounts import logins
from hivehive.core.database import Database, StorageSettings
from hivehive.core.folder import DataFolder
from hivehive.core.migrations import known_migrations, migrate

_sessions = {}


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    monkeypatch.setattr(logins, "COST", (1024, 8, 1))


@pytest.fixture(autouse=True)
def model_loaded_once(monkeypatch):
    from onnxruntime import InferenceSession  # After hivehive, which switches its telemetry off.

    def load(path, *options, **named):
        weights = path.read_bytes()
        if weights not in _sessions:
            _sessions[weights] = InferenceSession(path, *options, **named)
        return _sessions[weights]

    monkeypatch.setattr("onnxruntime.InferenceSession", load)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """The file as the migrations leave it."""
    folder = DataFolder(tmp_path_factory.mktemp("empty"))
    database = Database(folder, StorageSettings())
    database.open()
    migrate(database, folder, known_migrations())
    database.close()
    return folder.database


@contextmanager
def beginning_with(template):
    """A new database is a copy of `template`. The station still sees a first start."""
    really_open = Database.open

    def open_copy(database):
        if not (path := database._folder.database).exists():
            shutil.copyfile(template, path)
        really_open(database)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Database, "open", open_copy)
        yield
