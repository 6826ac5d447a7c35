"""What the users tell each other: each one's estimated signal, and how uncertain that is."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Cavity, Filtered
from cfolab.joint.covariances import hermitian, inverse, is_diagonal, plus, times, trace
from cfolab.joint.delay import Delays
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, row_energies


@dataclass
class Messages:
    """Arrays begin with (groups, frames), or with (groups, 1) if the frames share them.

    Attributes:
        signals: (..., users, beams, samples).
        residual: The block less all of those, (..., beams, samples).
        uncertainty: V, the covariance of each signal's error, (..., users, beams, beams or 1).
    """

    signals: ComplexArray
    residual: ComplexArray
    uncertainty: ComplexArray

    def others(self, user: int, floor: RealArray) -> ComplexArray:
        """T, the covariance of the noise and of the other users' messages."""
        return plus(np.delete(self.uncertainty, user, axis=2).sum(axis=2), floor)

    def send(self, user: int, filtered: Filtered, delays: Delays, waves: ComplexArray) -> ComplexArray:
        """Replace a message by the user's posterior with the cavity divided out, and return the posterior's channel.

        On entry the user's row of `signals` must hold the block less the other users' messages.
        `waves` are the conjugates of its modes under its CFO, (..., samples, modes).
        """
        own, cavity = self.signals[:, :, user], filtered.cavity
        samples = own.shape[-1]
        absorbed = _absorbed(delays, user, cavity) / samples
        total = inverse(cavity.precision - absorbed)  # T + V
        gain = times(total, absorbed)  # V T^-1
        self.uncertainty[:, :, user] = hermitian(times(gain, cavity.others))

        weighted = filtered.weighted @ delays.filter[:, :, user]
        message = times(total, weighted).astype(own.dtype) @ adjoint(waves)
        message -= times(gain, own)
        np.subtract(own, message, out=self.residual)
        own[:] = message
        return times(cavity.others, weighted)


def _absorbed(delays: Delays, user: int, cavity: Cavity) -> ComplexArray:
    """The precision that the user's fit takes out of T^-1, summed over its modes."""
    kept = trace(delays.filter[:, :, user]).mean(axis=1)[:, None, None, None]
    absorbed = kept * (cavity.precision - cavity.stored_whitener)
    if delays.trust[:, :, user].any():
        return absorbed + _absorbed_by_paths(delays, user, is_diagonal(absorbed))
    return absorbed


def _absorbed_by_paths(delays: Delays, user: int, diagonal_only: bool) -> ComplexArray:
    """The precision that learning a subspace of paths takes out of T^-1.

    That subspace is fitted to the data, so even the modes that it drops absorb some interference,
    in the beams that it was learnt through. Without this term the other users trust the message
    too much, and a crowd's standard errors are far too small.
    """
    beams = delays.path_beams[:, :, user]
    followed = row_energies(beams)[..., None] if diagonal_only else beams @ adjoint(beams)
    return np.mean(delays.dropped(user)[..., None, None] * followed, axis=1, keepdims=True)
