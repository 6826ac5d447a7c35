import pytest

from cfolab.cli import main
from cfolab.recordings.simulation import simulate_recording


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """A small simulated recording. Tests that change its files work on a copy."""
    return simulate_recording(tmp_path_factory.mktemp("made") / "demo", users=2, antennas=4, frames=2, snr_db=25)


@pytest.fixture
def run(capsys):
    """The command line, as (exit status, standard output, standard error)."""

    def run(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
