"""The result that every uplink's checked estimator returns."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray


class UnresolvedWarning(UserWarning):
    """This warning says that no user of a call is `resolved`. The input is then usually not what the call was told.

    >>> import warnings
    >>> import numpy as np
    >>> import cfolab
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> frames = Uplink(users=3, antennas=32).draw(np.random.default_rng(0), 1, snr_db=-40)
    >>> with warnings.catch_warnings(action="ignore", category=cfolab.signals.result.UnresolvedWarning):
    ...     print(cfolab.estimate(frames.training, frames.pilots).resolved)
    [[False False False]]
    """


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The result of an estimator: the CFOs, and whatever else the method can give. The other fields are None.

    Attributes:
        cfo: (..., users), in subcarrier spacings. The single-carrier uplink has none, and uses radians a sample.
        cfo_std: The standard error of each CFO, (..., users).
        channels: (..., users, taps, antennas), in the units of `received` over those of `pilots`.
        noise_variance: For each sample and antenna, (...).
        snr_db: Each user's received power over the noise at one antenna, (..., users).
        converged: Whether the iteration settled, (...).
        resolved: False for a user that is too weak, out of range, not told from another, or whose pilot does not
            explain what arrives from its direction, (..., users).
        beyond_taps: The share of each user's power that clearly arrives at other delays than the `taps`, and so is
            missing from `channels`, (..., users).
        subcarriers, repeats: The length of the training symbol, and how often the block held it.

    >>> import numpy as np
    >>> import cfolab
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> frames = Uplink(users=3, antennas=32).draw(np.random.default_rng(0), 1, snr_db=20)
    >>> result = cfolab.estimate(frames.training, frames.pilots, taps=10)
    >>> result.cfo.shape, result.channels.shape
    ((1, 3), (1, 3, 10, 32))
    """

    cfo: RealArray
    cfo_std: RealArray | None = None
    channels: ComplexArray | None = None
    noise_variance: RealArray | None = None
    snr_db: RealArray | None = None
    converged: BoolArray | None = None
    resolved: BoolArray | None = None
    beyond_taps: RealArray | None = None
    subcarriers: int | None = None
    repeats: int = 1


def warn_if_unresolved(result: Estimate, causes: str) -> Estimate:
    """Pass a public call's result on, with one warning at its caller's line if no user of any frame is resolved."""
    if result.resolved is not None and not result.resolved.any():
        message = f"No user is resolved, so do not trust these CFOs. The usual causes are {causes}."
        warnings.warn(message, UnresolvedWarning, stacklevel=3)
    return result


def map_arrays(result: Estimate, change: Callable[[str, Any], Any]) -> Estimate:
    """The result with each array replaced by `change(name, array)`, as when splitting or joining batches."""
    arrays = {name: values for name, values in vars(result).items() if isinstance(values, np.ndarray)}
    return replace(result, **{name: change(name, values) for name, values in arrays.items()})


def joined(parts: Sequence[Estimate], batch: tuple[int, ...]) -> Estimate:
    """The results of successive chunks of frames as one, whose leading axes are `batch`."""

    def join(name: str, first: Any) -> Any:
        return np.concatenate([getattr(part, name) for part in parts]).reshape((*batch, *first.shape[1:]))

    return map_arrays(parts[0], join)
