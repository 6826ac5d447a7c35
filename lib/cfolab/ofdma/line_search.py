"""LS and LLS: one Gauss-Newton step on the CFOs, with the unknown data projected out. Lee et al. (16), (18).

Departure from print: both equations give complex CFOs, so we solve their normal equations over the reals.
"""

import numpy as np
import scipy.fft

from cfolab.ofdma.compensation import Compensated
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint
from cfolab.signals.checks import require


def ls(start: Compensated) -> RealArray:
    """Estimate the CFOs by the line search (16) of Lee et al., in subcarrier spacings, (..., users).

    It takes 2 K more solves than the first estimate.

    Args:
        start: From `initialiser.estimate`.

    >>> import numpy as np
    >>> from cfolab.ofdma import initialiser, line_search
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> start = initialiser.estimate(frames.received, frames.allocation, frames.prefix)
    >>> print(frames.cfo.round(2), line_search.ls(start).round(2))
    [[-0.28 -0.23]] [[-0.29 -0.23]]
    """
    gradients = projected_gradients(start)
    interference = start.interference
    regenerated = interference.apply((interference.turn * _predicted(start))[..., None, :])
    return start.cfo + _step(gradients, start.samples[..., 1:, :] - regenerated)


def lls(start: Compensated) -> RealArray:
    """Estimate the CFOs by the low-complexity line search (18), in subcarrier spacings, (..., users).

    It takes no more solves than the first estimate.

    Args:
        start: From `initialiser.estimate`.

    >>> import numpy as np
    >>> from cfolab.ofdma import initialiser, line_search
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> start = initialiser.estimate(frames.received, frames.allocation, frames.prefix)
    >>> print(frames.cfo.round(2), line_search.lls(start).round(2))
    [[-0.28 -0.23]] [[-0.29 -0.23]]
    """
    predicted, first, allocation = _predicted(start), start.symbols[..., 0, :], start.allocation
    size, members = allocation.subcarriers, allocation.members
    time = np.arange(size, dtype=first.real.dtype)
    # G_2 is diagonal, so projecting it out keeps just the pilots. There B is 1, and the two terms of t_k merge.
    leakage = scipy.fft.fft(time * scipy.fft.ifft(members * (predicted - first)[..., None, :]))
    gradients = 2j * np.pi / size * (leakage + members * first[..., None, :] * float(size + start.prefix))
    gradients *= allocation.pilot[..., None, :]
    return start.cfo + _step(gradients, start.symbols[..., 1:, :] - predicted[..., None, :])


def projected_gradients(start: Compensated) -> ComplexArray:
    """Each t_k of (8) less its part in the range of G_2, in time and over `start.scale`, (..., users, samples).

    Departure from print: (17) is solved without the diagonal R_1 in G_2. The range is the same, and conjugate
    gradients converge as fast as on (15), whatever the fading.
    """
    predicted, interference, allocation = _predicted(start), start.interference, start.allocation
    size, iterations = allocation.subcarriers, start.cg_iterations
    time = np.arange(size, dtype=predicted.real.dtype)
    shares = interference.by_user(np.stack([start.symbols[..., 0, :], interference.turn * predicted], axis=-2))
    moved = interference.solve(time * shares[..., 0, :, :], iterations)
    # B is needed only on the pilots, where it is 1: the rest of this term lies in the range of G_2.
    moved *= (interference.turn * allocation.pilot)[..., None, :]
    gradients = (time + float(size + start.prefix)) * shares[..., 1, :, :] - interference.apply(moved)
    gradients -= interference.apply(interference.solve(gradients, iterations, allocation.data))
    return 2j * np.pi / size * gradients


def _predicted(start: Compensated) -> ComplexArray:
    """B g_1 with the data of (14), which is g_1 on the pilots and g_2 elsewhere. No faded value divides."""
    require(isinstance(start, Compensated), "start must come from initialiser.estimate or compensate")
    return np.where(start.allocation.pilot, start.symbols[..., 0, :], start.symbols[..., 1, :])


def _step(gradients: ComplexArray, error: ComplexArray) -> RealArray:
    """The real weights with which `gradients`, (..., users, samples), best fit `error`, (..., 1, samples)."""
    normal, fit = ((gradients @ adjoint(other)).real.astype(float) for other in (gradients, error))
    try:
        return np.linalg.solve(normal, fit)[..., 0]
    except np.linalg.LinAlgError:
        raise ValueError("nothing was received on one user's pilots: check the allocation") from None
