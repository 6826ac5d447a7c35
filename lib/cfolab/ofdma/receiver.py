"""One checked call from two received symbols to CFOs: the paper's LS, repeated, from more than one start."""

import numpy as np
import scipy.fft

from cfolab.ofdma import baselines, initialiser, line_search
from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import Compensated
from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, RealArray, adjoint, power
from cfolab.signals.checks import as_signal, require, require_counts
from cfolab.signals.result import Estimate
from cfolab.signals.significance import SURE, noisy_reference, stands_out

_STEPS = 4  # of LS; the error falls about tenfold in each
_LARGEST_STEP = 0.1  # subcarrier spacings
_GRID_POINTS = 41  # of the second start, which has only to find the right valley
_CG_ITERATIONS = 48  # more than the paper's 16, so that their error stays below the noise at any SNR
_QUIETEST = 1e-12  # noise over the strongest subcarrier's power; rounding in single precision is about this
_VAGUE_STD = 0.1  # subcarrier spacings


def estimate(received: ArrayLike, allocation: Allocation, prefix: int) -> Estimate:
    """Each user's CFO in subcarrier spacings, (..., users), with its standard error and whether it can be believed.

    A user is not `resolved` if its pilots do not repeat clearly above what the fit leaves, which is how a failure of
    the initialiser shows; if the search has not settled; or if its CFO is so near the end of the range that it may
    have wrapped. No user is if some CFO seems to lie beyond that range.

    Args:
        received: The samples of two symbols, each behind its prefix, (..., 2 (prefix + subcarriers)). Or the two
            symbols after the FFT, (..., 2, subcarriers), as the package's other functions take them.
        prefix: Samples of cyclic prefix.

    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink().draw(np.random.default_rng(0), 1, snr_db=25)
    >>> estimate(frames.received, frames.allocation, frames.prefix).resolved.tolist()
    [[True, True, True, True]]
    """
    spectra = _spectra(received, allocation, prefix)
    period = initialiser.alias_period(allocation, prefix)
    first = initialiser.estimate(spectra, allocation, prefix, cg_iterations=_CG_ITERATIONS)
    searched = baselines.gs(spectra, allocation, prefix, max_cfo_spacings=period / 2, grid_points=_GRID_POINTS)
    first, second = _climbed(first), _climbed(first.at(searched))
    second_wins = _mismatch(second).sum(axis=-1) < _mismatch(first).sum(axis=-1)
    found = first.at(np.where(second_wins[..., None], second.cfo, first.cfo))

    pilots = np.sum(allocation.members & allocation.pilot[..., None, :], axis=-1)
    freedom = pilots.sum(axis=-1, keepdims=True) - allocation.users / 2
    mismatch = _mismatch(found)
    noise = np.maximum(mismatch.sum(axis=-1, keepdims=True) / freedom, _QUIETEST)
    felt = np.maximum(mismatch / (pilots - 0.5), noise)  # zero forcing amplifies some users' noise more than others'
    gathered = np.maximum(_on_pilots(found, found.symbols.sum(axis=-2)), _QUIETEST**2)

    gradients = line_search.projected_gradients(found)
    information = (gradients @ adjoint(gradients)).real + _QUIETEST * np.eye(allocation.users)
    variance = (
        felt * np.linalg.inv(information).diagonal(axis1=-2, axis2=-1) * noisy_reference(gathered, pilots * noise)
    )
    std = np.sqrt(np.minimum(variance, period**2 / 12))
    settled = np.abs(_step(found)) < std
    heard = stands_out(gathered, pilots, felt, freedom, tries=2) & (std < _VAGUE_STD)
    unwrapped = (period / 2 - np.abs(found.cfo) > SURE * std) & ~_alias_fits_better(found, period).any(
        axis=-1, keepdims=True
    )
    return Estimate(
        cfo=found.cfo,
        cfo_std=std,
        noise_variance=(noise * found.scale[..., 0].astype(float) ** 2)[..., 0],
        snr_db=10 * np.log10(np.maximum((gathered / (pilots * noise) - 1) / 2, _QUIETEST)),
        converged=settled.all(axis=-1),
        resolved=heard & settled & unwrapped,
    )


def _spectra(received: ArrayLike, allocation: Allocation, prefix: int) -> ComplexArray:
    require(isinstance(allocation, Allocation), "allocation must be an Allocation(owner, pilot)")
    require_counts(0, prefix=prefix)
    values, size = as_signal("received", received, "samples"), allocation.subcarriers
    if values.shape[-2:] == (2, size):
        return values.astype(complex)
    require(
        values.shape[-1] == 2 * (prefix + size),
        f"received must be two symbols with their prefixes, (..., {2 * (prefix + size)}), "
        f"or their FFTs, (..., 2, {size}), not {values.shape}",
    )
    return scipy.fft.fft(values.astype(complex).reshape(*values.shape[:-1], 2, -1)[..., prefix:], norm="ortho")


def _step(start: Compensated) -> RealArray:
    return np.clip(line_search.ls(start) - start.cfo, -_LARGEST_STEP, _LARGEST_STEP)


def _climbed(start: Compensated) -> Compensated:
    for _ in range(_STEPS):
        start = start.at(start.cfo + _step(start))
    return start


def _on_pilots(found: Compensated, values: ComplexArray) -> RealArray:
    """Half the energy of `values`, (..., subcarriers), on each user's pilots: (..., users)."""
    return np.sum(power(values * found.allocation.pilot)[..., None, :] * found.allocation.members, axis=-1) / 2


def _mismatch(found: Compensated) -> RealArray:
    """How far each user's pilots are from repeating. At the true CFOs each pilot adds the noise's power."""
    return _on_pilots(found, found.symbols[..., 1, :] - found.symbols[..., 0, :])


def _alias_fits_better(found: Compensated, period: float) -> BoolArray:
    """Whether less leaks between the subcarriers if a user's CFO lies a period away, beyond the range's other end."""
    aliases = found.cfo - period * np.sign(found.cfo)
    fits = [_mismatch(found.at(np.where(moved, aliases, found.cfo))) for moved in np.eye(aliases.shape[-1], dtype=bool)]
    return np.stack(fits, axis=-2).sum(axis=-1) < _mismatch(found).sum(axis=-1, keepdims=True)
