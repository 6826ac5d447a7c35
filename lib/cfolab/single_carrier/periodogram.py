"""Maximum likelihood on the impulse pilots: every pair of blocks, not only neighbours. Not in the paper."""

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ArrayLike, RealArray, adjoint, phasor
from cfolab.signals.checks import require_counts
from cfolab.single_carrier.pilots import split_blocks, unit_blocks

_OVERSAMPLING = 8  # puts the best grid point well inside the concave part of its peak
_NEWTON_STEPS = 4


def estimate(received: ArrayLike, users: int, taps: int) -> RealArray:
    """Estimate each user's CFO by maximum likelihood, with the input, unit and range of `correlator.estimate`.

    It takes about as many times the correlator's multiplications as there are blocks.

    >>> import numpy as np
    >>> from cfolab.single_carrier import periodogram
    >>> from cfolab.single_carrier.uplink import Uplink
    >>> slots = Uplink(users=2, antennas=16, taps=5).draw_training(np.random.default_rng(0), 1, snr_db=20)
    >>> cfo = periodogram.estimate(slots.received, users=2, taps=5)
    >>> print(slots.cfo.round(4), cfo.round(4))
    [[ 0.0003 -0.0006]] [[ 0.0003 -0.0006]]
    """
    return from_blocks(split_blocks(received, users, taps), users * taps)


def from_blocks(blocks: ArrayLike, period: int) -> RealArray:
    """The CFO that maximises `|sum_b y_b exp(-j cfo period b)|²`, in radians a sample.

    `blocks` is (..., blocks, branches), and the result is (...).
    """
    require_counts(period=period)
    scaled = unit_blocks(blocks)
    gram, lags = scaled @ adjoint(scaled), np.arange(scaled.shape[-2])
    # Up to a constant the periodogram is 2 Re sum_d by_lag[d] exp(-j phase_step d). The paper keeps d = 1 alone.
    by_lag = np.stack([np.trace(gram, -lag, -2, -1) for lag in lags], axis=-1)
    by_lag[..., 0] = 0
    size = _OVERSAMPLING * lags.size
    spacing = 2 * np.pi / size
    phase_step = spacing * scipy.fft.fft(by_lag, size).real.argmax(axis=-1)
    for _ in range(_NEWTON_STEPS):
        terms = by_lag * phasor(-np.multiply.outer(phase_step, lags))
        slope, bend = terms.imag @ lags, terms.real @ lags**2
        phase_step = phase_step + np.clip(slope / np.where(bend > 0, bend, np.inf), -spacing, spacing)
    return np.angle(phasor(phase_step, scaled.dtype)) / period
