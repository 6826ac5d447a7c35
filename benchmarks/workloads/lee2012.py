"""A whole trial of lee2012's Fig. 3: draw a frame, initialise, and run LS and LLS."""

import numpy as np
import scipy.linalg

from benchmarks.timing import Workload
from cfolab.ofdma import initialiser, line_search
from cfolab.ofdma.uplink import Uplink
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray

_UPLINK, _FRAMES, _SNR_DB = Uplink(precision="single"), 50, 20
_USERS, _SIZE, _PREFIX = _UPLINK.users, _UPLINK.subcarriers, _UPLINK.prefix_samples
_TIME = np.arange(_SIZE)
_LAGS = (_TIME[:, None] - _TIME) % _SIZE
_TURN = 2 * np.pi * (_SIZE + _PREFIX) / _SIZE


def _ramps(cfo: RealArray) -> ComplexArray:
    return np.exp(2j * np.pi / _SIZE * cfo[:, None] * _TIME)


def _plain_draw(rng: np.random.Generator) -> tuple[ComplexArray, IntArray, BoolArray]:
    tile, taps = _UPLINK.tile_subcarriers, _UPLINK.taps
    owner, pilot = rng.permutation(np.arange(_SIZE // tile) % _USERS).repeat(tile), _TIME % tile == 1
    cfo, profile = rng.uniform(-_UPLINK.max_cfo_spacings, _UPLINK.max_cfo_spacings, _USERS), np.exp(-np.arange(taps))
    channels = rng.standard_normal((_USERS, 2 * taps)).view(complex) * np.sqrt(profile / profile.sum() / 2)
    first = np.fft.fft(channels, _SIZE)[owner, _TIME] * 1j ** rng.integers(4, size=_SIZE)
    second = first * np.where(pilot, 1, 1j ** rng.integers(4, size=_SIZE)) * np.exp(1j * _TURN * cfo[owner])
    shares = np.fft.ifft(np.array([first, second])[:, None] * (owner == np.arange(_USERS)[:, None])) * _ramps(cfo)
    noise = rng.standard_normal((2, 2 * _SIZE)).view(complex) * np.sqrt(10 ** (-_SNR_DB / 10) / 2)
    return np.fft.fft(shares.sum(axis=1)) + noise, owner, pilot


def _plain_estimates(received: ComplexArray, owner: IntArray, pilot: BoolArray) -> tuple[RealArray, RealArray]:
    """LS and LLS with direct solves, which for one frame of this size are faster than conjugate gradients."""
    members, cfo, symbols = owner == np.arange(_USERS)[:, None], np.zeros(_USERS), received
    for _ in range(2):
        left = members @ (pilot * symbols[0].conj() * symbols[1])
        cfo = np.angle(left * np.exp(1j * _TURN * cfo)) / _TURN
        ramps, turn = _ramps(cfo), np.exp(1j * _TURN * cfo[owner])
        matrix = np.fft.fft(ramps, norm="forward")[owner, _LAGS]
        factors = scipy.linalg.lu_factor(matrix, check_finite=False)
        symbols = scipy.linalg.lu_solve(factors, received.T, check_finite=False).T
        symbols[1] /= turn
    first, predicted = symbols[0], np.where(pilot, symbols[0], symbols[1])

    def sloped(spectrum: ComplexArray, weights: ComplexArray) -> ComplexArray:
        return 2j * np.pi / _SIZE * np.fft.fft(weights * np.fft.ifft(members * spectrum)).T

    def stepped(gradients: ComplexArray, error: ComplexArray) -> RealArray:
        return cfo + np.linalg.solve((gradients.conj().T @ gradients).real, (gradients.conj().T @ error).real)

    late = _TIME + _SIZE + _PREFIX
    moved = scipy.linalg.lu_solve(factors, sloped(first, _TIME * ramps), check_finite=False)
    gradients = sloped(turn * predicted, late * ramps) - matrix @ ((turn * pilot)[:, None] * moved)
    # What is orthogonal to the data's columns of Q is spanned by the pilots' columns of Q^-H, which are fewer.
    basis = scipy.linalg.lu_solve(factors, np.eye(_SIZE)[:, pilot], trans=2, check_finite=False)
    gradients = basis @ np.linalg.solve(basis.conj().T @ basis, basis.conj().T @ gradients)
    ls = stepped(gradients, received[1] - matrix @ (turn * predicted))
    return ls, stepped((sloped(predicted, late) - sloped(first, _TIME))[pilot], (symbols[1] - first)[pilot])


def workloads() -> list[Workload]:
    """The trial, after checking that both versions give the same CFOs for the same frames."""
    rng = np.random.default_rng(0)
    frames = _UPLINK.draw(rng, _FRAMES, _SNR_DB)
    inputs = zip(frames.received.astype(complex), frames.allocation.owner, frames.allocation.pilot, strict=True)
    expected = np.array([_plain_estimates(*frame) for frame in inputs])
    # Run to convergence, the library must agree to rounding. The paper's 16 iterations, which are timed, stop short.
    for iterations, tolerance in (100, 1e-6), (16, 2e-4):
        start = initialiser.estimate(frames.received, frames.allocation, _PREFIX, cg_iterations=iterations)
        difference = np.abs(np.stack([line_search.ls(start), line_search.lls(start)], axis=1) - expected).max()
        if not difference < tolerance:
            raise AssertionError(
                f"lee2012: CFOs after {iterations} iterations are {difference:.1e} from the plain ones"
            )

    def library() -> object:
        frames = _UPLINK.draw(rng, _FRAMES, _SNR_DB)
        start = initialiser.estimate(frames.received, frames.allocation, _PREFIX)
        return line_search.ls(start), line_search.lls(start)

    name = "lee2012, a whole trial with LS and LLS"
    return [Workload(name, _FRAMES, library, lambda: _plain_estimates(*_plain_draw(rng)))]
