"""The checked calls from two received symbols to CFOs: the paper's LS from more than one start, and then ours."""

import numpy as np
import scipy.fft

from cfolab.ofdma import baselines, data_aided, dqpsk, initialiser, line_search
from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import Compensated, compensate
from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, RealArray, adjoint, power
from cfolab.signals.checks import as_signal, require, require_counts
from cfolab.signals.result import Estimate, warn_if_unresolved
from cfolab.signals.significance import SURE, noisy_reference, stands_out

_STEPS = 4  # of LS; the error falls about tenfold in each
_LARGEST_STEP = 0.1  # subcarrier spacings
_GRID_POINTS = 41  # of the second start, which has only to find the right valley
_CG_ITERATIONS = 48  # more than the paper's 16, so that their error stays below the noise at any SNR
_QUIETEST = 1e-12  # noise over the strongest subcarrier's power; rounding in single precision is about this
_VAGUE_STD = 0.1  # subcarrier spacings
_USUAL_SWAY = 2.0  # standard errors by which noise in one subcarrier seldom moves a CFO
_RESTARTS = (-1 / 3, 0, 1 / 3)  # of the alias period, from which `refine` also tries a user who was not resolved
_DECIDABLE_SNR = 10.0  # a power ratio, from which under 2% of DQPSK's decisions are wrong
_USUAL_CAUSES = (
    "an allocation that is not the one sent or not in FFT order, symbols that start at the wrong sample, a wrong "
    "prefix, a CFO beyond the range, swapped I and Q, or a very low SNR"
)


def estimate(received: ArrayLike, allocation: Allocation, prefix: int) -> Estimate:
    """Estimate each user's CFO in OFDMA, in subcarrier spacings, (..., users), with its standard error.

    A user is not `resolved` if its pilots do not repeat clearly above what the fit leaves, which is how a failure of
    the initialiser shows; if the search has not settled; or if its CFO is so near the end of the range that it may
    have wrapped. No user is if some CFO seems to lie beyond that range, or if a user's pilots turn by different angles.
    There is a warning if nobody is resolved. A mistake that puts one user's pilots in the place of another's cannot be
    seen. Centred subcarriers do that to subbands, and a common CFO of whole spacings to interleaved users. A wrong
    `prefix` for symbols after the FFT scales every CFO, and is not seen either.

    Args:
        received: The samples of two symbols, each behind its prefix, (..., 2 (prefix + subcarriers)). Or the two
            symbols after the FFT, (..., 2, subcarriers), as the package's other functions take them.
        prefix: Samples of cyclic prefix.

    >>> import numpy as np
    >>> from cfolab.ofdma import receiver
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> result = receiver.estimate(frames.received, frames.allocation, frames.prefix)
    >>> print(frames.cfo.round(2), result.cfo.round(2), result.resolved)
    [[-0.28 -0.23]] [[-0.29 -0.23]] [[ True  True]]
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
    # Zero forcing amplifies some users' noise more than others'.
    effective_noise = np.maximum(mismatch / (pilots - 0.5), noise)
    gathered = np.maximum(_on_pilots(found, found.symbols.sum(axis=-2)), _QUIETEST**2)

    gradients = line_search.projected_gradients(found)
    information = (gradients @ adjoint(gradients)).real + _QUIETEST * np.eye(allocation.users)
    in_unit_noise = np.linalg.inv(information).diagonal(axis1=-2, axis2=-1)
    variance = effective_noise * in_unit_noise * noisy_reference(gathered, pilots * noise)
    std = np.sqrt(np.minimum(np.maximum(variance, _from_one_subcarrier(found, allocation.pilot)), period**2 / 12))
    settled = np.abs(_step(found)) < std
    detected = stands_out(gathered, pilots, effective_noise, freedom, tries=2) & (std < _VAGUE_STD)
    unwrapped = (period / 2 - np.abs(found.cfo) > SURE * std) & ~_alias_fits_better(found, period).any(
        axis=-1, keepdims=True
    )
    result = Estimate(
        cfo=found.cfo,
        cfo_std=std,
        noise_variance=(noise * found.scale[..., 0].astype(float) ** 2)[..., 0],
        snr_db=10 * np.log10(np.maximum((gathered / (pilots * noise) - 1) / 2, _QUIETEST)),
        converged=settled.all(axis=-1),
        resolved=detected & settled & unwrapped & _pilots_turn_together(found),
    )
    return warn_if_unresolved(result, _USUAL_CAUSES)


def refine(result: Estimate, received: ArrayLike, allocation: Allocation, prefix: int) -> Estimate:
    """Estimate again, with the decided DQPSK data as further pilots. This method is ours.

    It can pass the paper's bound (12), which lets the data be any complex numbers. A user that `result` did not resolve
    is also tried from other starts, and is `resolved` if its data then fit DQPSK clearly. Any other user stays
    `resolved` unless its two estimates disagree, as they may if the data are not DQPSK.

    Args:
        result: From `estimate`.
        received, allocation, prefix: Those that gave it.

    Returns:
        As `estimate` does.

    >>> import numpy as np
    >>> from cfolab.ofdma import receiver
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> inputs = frames.received, frames.allocation, frames.prefix
    >>> first = receiver.estimate(*inputs)
    >>> second = receiver.refine(first, *inputs)
    >>> print(first.cfo_std.round(4), second.cfo_std.round(4))
    [[0.0026 0.001 ]] [[0.0015 0.0006]]
    """
    start = compensate(_spectra(received, allocation, prefix), allocation, prefix, cg_iterations=_CG_ITERATIONS)
    if not isinstance(result, Estimate) or result.resolved is None or result.cfo_std is None:
        raise ValueError("result must come from ofdma.receiver.estimate")
    require(result.cfo.shape == start.cfo.shape, "received and allocation must be those that gave this result")
    period = initialiser.alias_period(allocation, prefix)

    found = data_aided.climb(start.at(result.cfo))
    for restart in () if result.resolved.all() else _RESTARTS:
        other = data_aided.climb(start.at(np.where(result.resolved, result.cfo, restart * period)))
        is_better = data_aided.mismatch(other).sum(axis=-1) < data_aided.mismatch(found).sum(axis=-1)
        found = start.at(np.where(is_better[..., None], other.cfo, found.cfo))

    signal, noise = data_aided.levels(found)
    decidable = signal > _DECIDABLE_SNR * noise
    decided_cfo, decided_variance = data_aided.with_decisions(found, noise)
    summed_cfo, summed_variance = data_aided.without_decisions(found, signal, noise)
    cfo = np.where(decidable, decided_cfo, summed_cfo)
    swayed = _from_one_subcarrier(found, dqpsk.ratios(dqpsk.detect(found)))
    variance = np.max([decided_variance, swayed, np.where(decidable, 0, summed_variance)], axis=0)
    std = np.sqrt(np.minimum(variance, period**2 / 12))

    agrees = np.abs(cfo - result.cfo) < SURE * np.hypot(result.cfo_std, std)
    unwrapped = period / 2 - np.abs(cfo) > SURE * std
    refined = Estimate(
        cfo=cfo,
        cfo_std=std,
        noise_variance=noise.min(axis=-1) * found.scale[..., 0, 0].astype(float) ** 2,
        snr_db=10 * np.log10(signal / noise),
        converged=(np.abs(decided_cfo - found.cfo) < SURE * std).all(axis=-1),
        resolved=np.where(result.resolved, agrees, decidable) & unwrapped & _pilots_turn_together(found),
    )
    return warn_if_unresolved(refined, f"data that are not DQPSK, {_USUAL_CAUSES}")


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


def _from_one_subcarrier(found: Compensated, ratios: ArrayLike) -> RealArray:
    """A variance that covers the most that leaving one subcarrier out would change each CFO, (..., users).

    It is below the usual variance unless that subcarrier holds something else, such as a DC offset or a spur.

    Args:
        ratios: The second symbol over the first where that is known, and else 0, (..., subcarriers).
    """
    products = (found.symbols[..., 0, :] * ratios).conj() * found.symbols[..., 1, :]
    own = products[..., None, :] * found.allocation.members
    total = own.sum(axis=-1, keepdims=True)
    radians = np.abs(np.angle((total - own) * total.conj())).max(axis=-1)
    spacings = radians / (2 * np.pi) * initialiser.alias_period(found.allocation, found.prefix)
    return (spacings / _USUAL_SWAY) ** 2


def _pilots_turn_together(found: Compensated) -> BoolArray:
    """Whether the pilots fail to repeat by no more than noise explains, (..., 1).

    Noise changes a pilot's size as much as its phase. If the subcarriers taken for one user's pilots belong to several
    users, or carry data, they keep their sizes and turn by different angles.
    """
    sizes = np.abs(found.symbols)
    in_size = _on_pilots(found, sizes[..., 1, :] - sizes[..., 0, :]).sum(axis=-1, keepdims=True)
    in_phase = _mismatch(found).sum(axis=-1, keepdims=True) - in_size
    dimensions = found.allocation.pilot.sum(axis=-1, keepdims=True) / 2
    allowed = np.maximum(in_size / dimensions, _QUIETEST)
    return ~stands_out(in_phase, dimensions, allowed, dimensions, tries=1)


def _alias_fits_better(found: Compensated, period: float) -> BoolArray:
    """Whether less leaks between the subcarriers if a user's CFO lies a period away, beyond the range's other end."""
    aliases = found.cfo - period * np.sign(found.cfo)
    fits = [_mismatch(found.at(np.where(moved, aliases, found.cfo))) for moved in np.eye(aliases.shape[-1], dtype=bool)]
    return np.stack(fits, axis=-2).sum(axis=-1) < _mismatch(found).sum(axis=-1, keepdims=True)
