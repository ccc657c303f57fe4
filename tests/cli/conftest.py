import pytest

from skydrip.cli.main import app
from tests.support.servers import TOKEN


@pytest.fixture
def skydrip(tmp_path, monkeypatch, capsys):
    """Run the command in this process, which spares each call the loading of the codec."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SKYDRIP_TOKEN", TOKEN)
    for module in ("session", "mail.mail"):
        monkeypatch.setattr(f"skydrip.client.{module}.default_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr("skydrip.cli.get.interrupt_on_stop_signals", lambda: None)

    def run(*arguments):
        app(list(map(str, arguments)), standalone_mode=False)
        return capsys.readouterr().out

    return run


@pytest.fixture
def url(server):
    return f"{server.url}/images/field"
