import pytest

from hivehive.core.errors import Invalid
from hivehive.settings import Settings, load_settings, settings_reference
from tests.support.station import REPOSITORY


def load(tmp_path, text="", flags=None, encoding="utf-8", **environment):
    file = tmp_path / "config.toml"
    file.write_bytes(text.encode(encoding))
    return load_settings(file, flags, environment)


def test_config_toml_shows_every_default():
    file = REPOSITORY / "config.toml"
    assert file.read_text() == settings_reference(), "run `make config`"
    assert load_settings(file, environment={}) == Settings()


def test_flags_beat_variables_which_beat_the_file(tmp_path):
    text = "[server]\nport = 1\nhost = 'file'\ntls_port = 3"
    variables = {"HIVEHIVE_SERVER_PORT": "2", "HIVEHIVE_SERVER_HOST": "variable"}
    server = load(tmp_path, text, {"server.port": 4}, **variables).server
    assert (server.port, server.host, server.tls_port) == (4, "variable", 3)


def test_the_variables_of_the_contracts(tmp_path):
    settings = load(
        tmp_path,
        HIGHFIVE_API_KEY="old",
        WEATHER_WORKER_ENABLED="False",
        CORS_ALLOWED_ORIGIN="https://a.example, https://b.example",
        HIVEHIVE_SERVER_EXTRA_PORTS="8002,3002",
    )
    assert (settings.admin.key, settings.weather.enabled) == ("old", False)
    assert settings.access.cors_origins == ("https://a.example", "https://b.example")
    assert settings.server.extra_ports == (8002, 3002)
    assert load(tmp_path, HIGHFIVE_API_KEY="old", HIVEHIVE_ADMIN_KEY="new").admin.key == "new"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    assert load(tmp_path, '[station]\r\nname = "Süd"\r\n', encoding=encoding).station.name == "Süd"


@pytest.mark.parametrize(
    ("text", "variables", "message"),
    [
        ("[server]\nprot = 1", {}, "server.prot .* did you mean server.port"),
        ("[sever]\nhost = 'x'", {}, "did you mean server.host"),
        ("offline = true", {}, "did you mean station.offline"),
        ("[server]\nport = 'many'", {}, "Wrong value for server.port in .*config.toml"),
        ("[server\n", {}, "not valid TOML"),
        ("[access]\nproxies = ['nginx']", {}, "proxies: 'nginx' is no address"),
        ("[station]\ntime_zone = 'Mars'", {}, "Unknown time zone 'Mars'"),
        ("", {"HIVEHIVE_SERVER_PROT": "1"}, "did you mean HIVEHIVE_SERVER_PORT"),
        ("", {"HIVEHIVE_SERVER_PORT": "70000"}, "server.port in HIVEHIVE_SERVER_PORT"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, variables, message):
    with pytest.raises(Invalid, match=message):
        load(tmp_path, text, **variables)
