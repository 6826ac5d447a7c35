"""What the users tell each other: each one's estimated signal, and how uncertain that is."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Cavity, Heard
from cfolab.joint.covariances import hermitian, inverse, is_diagonal, plus, times, trace
from cfolab.joint.delay import Delays
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, row_energies


@dataclass
class Messages:
    """Arrays begin with (groups, frames), or with (groups, 1) if the frames share them."""

    signals: ComplexArray  # (..., users, beams, samples)
    residual: ComplexArray  # the block less all of those, (..., beams, samples)
    uncertainty: ComplexArray  # V, the covariance of each, (..., users, beams, beams or 1)

    def others(self, user: int, floor: RealArray) -> ComplexArray:
        """T, the covariance of the noise and of the other users' messages."""
        return plus(np.delete(self.uncertainty, user, axis=2).sum(axis=2), floor)

    def send(self, user: int, heard: Heard, delays: Delays, waves: ComplexArray) -> ComplexArray:
        """Replace a message by the user's posterior with the cavity divided out, and return the posterior's channel.

        On entry the user's row of `signals` must hold the block less the other users' messages.
        `waves` are the conjugates of its modes under its CFO, (..., samples, modes).
        """
        own, cavity = self.signals[:, :, user], heard.cavity
        absorbed = _absorbed(delays, user, cavity) / own.shape[-1]  # as if spread over all the samples
        total = inverse(cavity.precision - absorbed)  # T + V
        gain = times(total, absorbed)  # V T^-1
        self.uncertainty[:, :, user] = hermitian(times(gain, cavity.others))

        weighted = heard.weighted @ delays.filter[:, :, user]
        message = times(total, weighted).astype(own.dtype) @ adjoint(waves)
        message -= times(gain, own)
        np.subtract(own, message, out=self.residual)
        own[:] = message
        return times(cavity.others, weighted)


def _absorbed(delays: Delays, user: int, cavity: Cavity) -> ComplexArray:
    """The precision that the user's fit takes out of T^-1, summed over its modes."""
    kept = trace(delays.filter[:, :, user]).mean(axis=1)[:, None, None, None]
    absorbed = kept * (cavity.precision - cavity.stored_whitener)
    return absorbed + _followed(delays, user, is_diagonal(absorbed)) if delays.trust[:, :, user].any() else absorbed


def _followed(delays: Delays, user: int, diagonal_only: bool) -> ComplexArray:
    """A subspace of paths follows the data, so the modes that it drops absorb some too, in the beams that taught it.

    Without this the other users trust the message too much, and a crowd's standard errors are far too small.
    """
    beams = delays.path_beams[:, :, user]
    followed = row_energies(beams)[..., None] if diagonal_only else beams @ adjoint(beams)
    return np.mean(delays.dropped(user)[..., None, None] * followed, axis=1, keepdims=True)
