import numpy as np
import pytest

from cfolab.cli import main
from cfolab.recordings.simulation import simulate_recording
from cfolab.signals.arrays import complex_normal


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


def _air(rng, bursts, samples, antennas=4, taps=6, prefix=16, repeats=1, noise=1e-3):
    """Noise and bursts of (start, pilot, CFO, amplitude), through channels whose first tap is strong."""
    received = complex_normal(rng, (samples, antennas), noise)
    for start, pilot, cfo, amplitude in bursts:
        sent, size = np.zeros(samples, complex), len(pilot)
        time = np.arange(-prefix, size * repeats)
        sent[start + time] = amplitude * np.fft.ifft(pilot, norm="ortho")[time % size]
        channels = complex_normal(rng, (antennas, taps), 0.5 / taps)
        channels[:, 0] = np.exp(2j * np.pi * rng.random(antennas))
        heard = np.transpose([np.convolve(sent, channel)[:samples] for channel in channels])
        received += heard * np.exp(2j * np.pi * cfo / size * np.arange(samples))[:, None]
    return received


@pytest.fixture
def air():
    return _air


@pytest.fixture
def packets(rng):
    """Bursts of one pilot or several, as (samples, starts). A CFO may be given for each burst and user."""

    def packets(pilots, cfo, count=6, antennas=1, **options):
        pilots = np.atleast_2d(pilots)
        starts = 200 + 6 * pilots.shape[1] * np.arange(count)
        offsets = np.broadcast_to(cfo, (count, len(pilots)))
        bursts = [
            (at, *user, 1) for at, row in zip(starts, offsets, strict=True) for user in zip(pilots, row, strict=True)
        ]
        return _air(rng, bursts, starts[-1] + 5 * pilots.shape[1], antennas, **{"taps": 4} | options), starts

    return packets
