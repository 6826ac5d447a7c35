"""Our receiver, which is not in Lee et al.: the decided DQPSK data tell the CFOs too.

With the CFOs undone, a subcarrier's second symbol is its first one turned by a multiple of 90 degrees. What is left of
a user's CFO turns all of its subcarriers by one more angle. The data give that angle finely, but only up to a quarter
turn, and the pilots choose the quarter.
"""

import numpy as np
import scipy.special

from cfolab.ofdma import decision_directed, dqpsk
from cfolab.ofdma.compensation import Compensated
from cfolab.ofdma.initialiser import alias_period, wrapped
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, phasor, power

_PASSES = 2  # of zero forcing and decisions, each of which leaves less leakage
_COARSE_ANGLES, _FINE_ANGLES = 32, 128  # trial angles in a whole turn
_QUIETEST = 1e-12  # noise over the strongest subcarrier's power; rounding in single precision is about this


def climb(found: Compensated) -> Compensated:
    """Turn each user to the angle at which its subcarriers fit DQPSK best, and then measure that angle finely."""
    period, angles = alias_period(found.allocation, found.prefix), _angles(_COARSE_ANGLES)
    for _ in range(_PASSES):
        products = _products(found)
        agreement = [_by_user(found, _best_match(found, products * phasor(-angle))) for angle in angles]
        cfo = found.cfo + period / (2 * np.pi) * angles[np.argmax(agreement, axis=0)]
        found = found.at(wrapped(cfo, period))
        found = found.at(decision_directed.estimate(found))
    return found


def mismatch(found: Compensated) -> RealArray:
    """How far each user's subcarriers are from DQPSK, (..., users). At the true CFOs each adds the noise's power."""
    return _by_user(found, power(found.symbols).mean(axis=-2) - _best_match(found, _products(found)))


def levels(found: Compensated) -> tuple[RealArray, RealArray]:
    """Each user's signal and noise in one subcarrier, over `found.scale` squared, both (..., users)."""
    counts, own = found.allocation.members.sum(axis=-1), mismatch(found)
    freedom = counts - 0.5
    shared = own.sum(axis=-1, keepdims=True) / freedom.sum(axis=-1, keepdims=True)
    noise = np.maximum(np.maximum(own / freedom, shared), _QUIETEST)  # zero forcing amplifies some users' noise more
    received = _by_user(found, power(found.symbols).mean(axis=-2)) / counts
    return np.maximum(received - noise, noise / 10), noise


def with_decisions(found: Compensated, noise: RealArray) -> tuple[RealArray, RealArray]:
    """The CFOs after a Gauss-Newton step with every subcarrier as a pilot, and their variances, both (..., users).

    Beside the phase between the symbols, it uses the leakage between the subcarriers, which gains about 0.5 dB.
    """
    interference, size = found.interference, found.allocation.subcarriers
    ratios = dqpsk.ratios(dqpsk.detect(found))
    first, second = found.symbols[..., 0, :], found.symbols[..., 1, :]
    mean = (first + ratios.conj() * second) / 2
    shares = interference.by_user(np.stack([mean, mean * ratios * interference.turn], axis=-2))

    # What a change in each user's CFO does to each symbol after zero forcing, (..., users, subcarriers).
    time = np.arange(size)
    of_first = interference.solve(time * shares[..., 0, :, :], found.cg_iterations)
    of_second = interference.solve((time + size + found.prefix) * shares[..., 1, :, :], found.cg_iterations)
    difference = of_second * interference.turn.conj()[..., None, :] - of_first * ratios[..., None, :]
    gradients = 2j * np.pi / size * difference

    information = (gradients @ adjoint(gradients)).real + _QUIETEST * np.eye(noise.shape[-1])
    covariance = np.linalg.inv(information)
    score = np.vecdot(gradients, (second - ratios * first)[..., None, :]).real
    return found.cfo + np.vecdot(covariance, score[..., None, :]), noise * covariance.diagonal(axis1=-2, axis2=-1)


def without_decisions(found: Compensated, signal: RealArray, noise: RealArray) -> tuple[RealArray, RealArray]:
    """The mean and variance of each CFO's posterior, with the data summed out, both (..., users).

    This is for a user in a fade. Its decisions would confirm any start, and may be a whole quarter turn off.
    """
    allocation, angles = found.allocation, _angles(_FINE_ANGLES)
    weights = 2 * signal / (noise * (noise + 2 * signal))  # of a product in the log-likelihood, for Gaussian symbols
    products = _products(found) * np.vecdot(allocation.members.mT, weights[..., None, :])
    log_likelihoods = []
    for angle in angles:
        turned = products * phasor(-angle)
        any_ratio = np.logaddexp(np.logaddexp(turned.real, -turned.real), np.logaddexp(turned.imag, -turned.imag))
        log_likelihoods.append(_by_user(found, np.where(allocation.pilot, turned.real, any_ratio)))
    chances = scipy.special.softmax(np.stack(log_likelihoods, axis=-1), axis=-1)

    period = alias_period(allocation, found.prefix)
    trials = wrapped(found.cfo[..., None] + period / (2 * np.pi) * angles, period)
    mean = np.vecdot(chances, trials)
    return mean, np.vecdot(chances, (trials - mean[..., None]) ** 2)


def _by_user(found: Compensated, values: RealArray) -> RealArray:
    """The sum of `values`, (..., subcarriers), over each user's subcarriers, (..., users)."""
    return np.vecdot(found.allocation.members, values[..., None, :])


def _angles(count: int) -> RealArray:
    return 2 * np.pi * (np.arange(count) / count - 0.5)


def _products(found: Compensated) -> ComplexArray:
    return found.symbols[..., 0, :].conj() * found.symbols[..., 1, :]


def _best_match(found: Compensated, products: ComplexArray) -> RealArray:
    """Each product's component along the nearest ratio that its subcarrier may carry."""
    return np.where(found.allocation.pilot, products.real, np.maximum(np.abs(products.real), np.abs(products.imag)))
