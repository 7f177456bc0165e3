import pytest
from click.testing import CliRunner

from capopt.cli import cli


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run `capopt ARGS...` in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *args: CliRunner().invoke(cli, list(map(str, args)), catch_exceptions=False)
