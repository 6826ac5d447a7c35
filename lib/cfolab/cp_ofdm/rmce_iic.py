"""RMCE-IIC: single-user searches with iterative interference cancellation.

A reconstruction of Tsai et al. 2013 from the sketches in Zhang et al. 2018 and Ge et al. 2019. It uses no
angles. Its source gives it the pilots of `with_zadoff_chu`, but it takes any.
"""

from dataclasses import replace

import numpy as np

from cfolab.cp_ofdm.detection import joint_zf
from cfolab.cp_ofdm.single_user import search_cfo
from cfolab.cp_ofdm.training import joint_channels, pilot_basis
from cfolab.cp_ofdm.uplink import Frames
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint
from cfolab.signals.checks import require, require_counts
from cfolab.signals.pilots import zadoff_chu
from cfolab.signals.rotation import rotation

_TOLERANCE = 1e-5  # subcarrier spacings
_MOST_ROUNDS = 60


def with_zadoff_chu(frames: Frames, shift: int | None = None) -> Frames:
    """The same frames with one Zadoff-Chu pilot, delayed by `shift` samples from user to user."""
    users, subcarriers = frames.pilots.shape[-2:]
    return replace(frames, pilots=zadoff_chu(users, subcarriers, frames.pilots.dtype, shift=shift))


def estimate(
    received: ComplexArray, pilots: ComplexArray, taps: int, iterations: int | None = 3, *, max_cfo: float = 0.5
) -> RealArray:
    """Estimate the CFOs by RMCE-IIC. For each user in turn, it cancels the others and fits a CFO and a channel.

    Args:
        received: Training block, (..., samples, antennas).
        pilots: In FFT order, (..., users, subcarriers).
        iterations: Rounds over the users. None goes on until no CFO of the batch moves by 1e-5 spacings.

    Returns:
        CFOs in subcarrier spacings, (..., users).

    >>> import numpy as np
    >>> from cfolab.cp_ofdm import rmce_iic
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> frames = Uplink(users=2, antennas=8).draw(np.random.default_rng(0), 1, snr_db=20)
    >>> cfo = rmce_iic.estimate(frames.training, frames.pilots, taps=10)
    >>> print(frames.cfo.round(2), cfo.round(2))
    [[0.03 0.02]] [[0.04 0.01]]
    """
    require_counts(iterations=1 if iterations is None else iterations)
    require(0 < max_cfo <= 0.5, f"max_cfo must be above 0 and at most 0.5, not {max_cfo}")
    users, samples = pilots.shape[-2:]
    bases = np.moveaxis(pilot_basis(pilots, taps), -3, 0)
    projectors = bases @ adjoint(bases)
    cfo = np.zeros(np.broadcast_shapes((*received.shape[:-2], 1), pilots.shape[:-1]))
    residual = np.broadcast_to(received, (*cfo.shape[:-1], *received.shape[-2:])).copy()
    fits: dict[int, tuple[ComplexArray, ComplexArray]] = {}
    for _ in range(iterations or _MOST_ROUNDS):
        before = cfo.copy()
        for user in range(users):
            if user in fits:
                residual += np.matmul(*fits[user])
            cfo[..., user] = search_cfo(residual, projectors[user], samples, max_cfo)
            rotated = rotation(cfo[..., user], np.arange(samples), samples, received.dtype)[..., None] * bases[user]
            fits[user] = rotated, adjoint(rotated) @ residual
            residual -= np.matmul(*fits[user])
        if iterations is None and np.abs(cfo - before).max() < _TOLERANCE:
            break
    return cfo


def detect(
    cfo: RealArray, received: ComplexArray, data: ComplexArray, pilots: ComplexArray, taps: int, prefix: int
) -> ComplexArray:
    """Equalise the data block as Ge et al. do for it: least-squares channels, then zero forcing over all users.

    `cfo` is (..., users) in subcarrier spacings, and `received` and `data` are (..., samples, antennas).
    `pilots` and the result are (..., users, subcarriers).
    """
    return joint_zf(data, joint_channels(received, pilots, cfo, taps), cfo, prefix)
