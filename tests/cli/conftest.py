import pytest
from typer.testing import CliRunner

from bayesabc.cli import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder. A traceback or an unexpected status fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0, **options):
        done = CliRunner().invoke(app, line.split(), catch_exceptions=False, **options)
        assert done.exit_code == status, done.output
        return done

    return invoke
