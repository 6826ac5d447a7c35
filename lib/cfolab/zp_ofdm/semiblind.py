"""CFOs and channels from the blind estimate and one pilot block. Zeng et al. 2007, Section IV.

The paper treats periodic and consecutive pilots apart. Their equations differ only in the step between one
user's pilot samples, K or 1, and in the weights that (41) prints.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, IntArray, RealArray, phasor
from cfolab.signals.checks import as_signal, require
from cfolab.zp_ofdm import subspace
from cfolab.zp_ofdm.convolution import modified_channels

Method = Literal["coarse", "TS", "BLUE", "BLUE mended"]


@dataclass(frozen=True)
class Estimate:
    """What the receiver finds in a frame. Time starts at the first sample of the pilot block.

    Attributes:
        cfo: (..., users), in subcarrier spacings.
        channels: h(l) of (2), free of the CFOs, (..., users, taps, antennas).
        ambiguity: b of (30) and (42), (..., users, users). Column k makes user k's channel from the blind ones.
    """

    cfo: RealArray
    channels: ComplexArray
    ambiguity: ComplexArray


def estimate(
    training: ArrayLike,
    data: ArrayLike,
    pilots: ArrayLike,
    method: Method = "TS",
    *,
    coarse_cfo: ArrayLike | None = None,
) -> Estimate:
    """Estimate the CFOs and channels as Zeng et al. do, by `subspace.blind_channels`, `separate` and `resolve`.

    Args:
        training: The received pilot block with its padding, (..., samples, antennas).
        data: At least users × subcarriers received data blocks, (..., blocks, samples, antennas).
        pilots, method, coarse_cfo: As in `resolve`.

    >>> import numpy as np
    >>> from cfolab.zp_ofdm import semiblind
    >>> from cfolab.zp_ofdm.uplink import Uplink
    >>> frames = Uplink().draw(np.random.default_rng(0), 1, snr_db=25)
    >>> found = semiblind.estimate(frames.training, frames.data, frames.pilots, method="TS")
    >>> print(frames.cfo.round(1), found.cfo.round(1))
    [[ 2.2 -3.7]] [[ 2.2 -3.7]]
    """
    pilots, _ = checked_pilots(pilots)
    training = as_signal("training", training, "samples", "antennas")
    blind = subspace.blind_channels(data, *pilots.shape)
    shape = np.shape(data)
    expected = shape[:-3] + shape[-2:]
    require(
        training.shape == expected, f"training must be shaped like a block of data, {expected}, not {training.shape}"
    )
    return resolve(blind, subspace.separate(training, blind), pilots, method, coarse_cfo=coarse_cfo)


def resolve(
    blind: ArrayLike,
    separated: ArrayLike,
    pilots: ArrayLike,
    method: Method = "TS",
    *,
    coarse_cfo: ArrayLike | None = None,
) -> Estimate:
    """Each user's CFO from the pilot block, then the ambiguity and the true channels.

    A CFO is known only modulo N / K subcarrier spacings with periodic pilots, and modulo N with consecutive
    ones. Noise can carry a CFO near one end of that range to the other end. TS stays within the range, unless it
    is given a start.

    Args:
        blind: From `subspace.blind_channels`, (..., users, taps, antennas).
        separated: The pilot block after `subspace.separate`, (..., users, subcarriers).
        pilots: What was sent, in the time domain, (users, subcarriers): `pilot_block`, with any gain for each user.
        method: `coarse` is (22) or (35), `TS` is (26) or (39), and `BLUE` is (29) or (41) as printed.
            `BLUE mended` keeps the weights of (29) for consecutive pilots too, which is what the BLUE takes.
        coarse_cfo: For `TS`, a start in spacings in place of the coarse estimate, (..., users). It may lie outside
            the range, but must be within 1 spacing of the truth (23), or within K for consecutive pilots (36).
    """
    require(method in get_args(Method), f"method must be one of {', '.join(get_args(Method))}, not {method!r}")
    pilots, times = checked_pilots(pilots)
    blind = as_signal("blind", blind, "users", "taps", "antennas")
    separated = as_signal("separated", separated, "users", "subcarriers")
    users, subcarriers = pilots.shape
    require(
        separated.shape[-2:] == pilots.shape and blind.shape[:-2] == separated.shape[:-1],
        f"blind, {blind.shape}, separated, {separated.shape}, and pilots, {pilots.shape}, do not belong together",
    )
    step = int(times[0, 1] - times[0, 0])
    radians = 2 * np.pi * step / subcarriers  # between two of them, for a CFO of one spacing
    correlations = _correlations(_own_samples(separated, pilots, times))

    start = np.angle(correlations[..., 1])
    if coarse_cfo is not None:
        require(method == "TS", f"coarse_cfo is the start of TS, and {method} cannot use it")
        start = radians * _checked_start(coarse_cfo, start.shape)
    if method == "coarse":
        phase_step = start
    elif method == "TS":
        phase_step = _two_step(correlations, start)
        if coarse_cfo is None:  # the sum of two phases, which only a given start can place outside the range
            phase_step = np.angle(phasor(phase_step))
    else:
        as_printed = method == "BLUE" and step != users
        phase_step = _blue(correlations, subcarriers if as_printed else times.shape[-1])
    return at_cfo(blind, separated, pilots, phase_step / radians)


def at_cfo(blind: ComplexArray, separated: ComplexArray, pilots: ComplexArray, cfo: RealArray) -> Estimate:
    """The last step of `resolve`: the ambiguity and the channels for any CFOs in spacings, (..., users)."""
    pilots, times = checked_pilots(pilots)
    own, subcarriers = _own_samples(separated, pilots, times), pilots.shape[-1]
    derotation = phasor(-2 * np.pi / subcarriers * cfo[..., None] * times)
    columns = (own * derotation[..., None, :]).mean(axis=-1).astype(separated.dtype)
    modified = (columns @ blind.reshape(*blind.shape[:-2], -1)).reshape(blind.shape)
    return Estimate(cfo, modified_channels(modified, -cfo, subcarriers), columns.mT)


def _own_samples(separated: ComplexArray, pilots: ComplexArray, times: IntArray) -> ComplexArray:
    """Each user's own samples of (17), (..., users, mixed streams, P)."""
    return (separated[..., times] / np.take_along_axis(pilots, times, -1).astype(complex)).swapaxes(-3, -2)


def _correlations(own: ComplexArray) -> ComplexArray:
    """(21) and (34) at lags 0 to P / 2, without the factor 1 / (P - r), which no angle depends on."""
    length = own.shape[-1]
    products = own.conj().mT @ own
    return np.stack([np.trace(products, lag, -2, -1) for lag in range(length // 2 + 1)], axis=-1)


def _two_step(correlations: ComplexArray, start: RealArray) -> RealArray:
    """The phase step: `start`, plus the least-squares slope of the phases that it leaves."""
    lags = np.arange(correlations.shape[-1])
    return start + np.angle(correlations * phasor(-start[..., None] * lags)) @ (lags / (lags @ lags))


def _blue(correlations: ComplexArray, length: int) -> RealArray:
    """The phase step: the increments (27), weighted as is best for a run of `length` samples."""
    lags = np.arange(1, correlations.shape[-1])
    weights = (length - lags) * (length - lags + 1) - lags[-1] * (length - lags[-1])
    return np.angle(correlations[..., 1:] * correlations[..., :-1].conj()) @ (weights / weights.sum())


def checked_pilots(pilots: ArrayLike) -> tuple[ComplexArray, IntArray]:
    """The pilots, and the samples at which each user sends, (users, P)."""
    pilots = as_signal("pilots", pilots, "users", "subcarriers", allow_real=True)
    require(pilots.ndim == 2, f"pilots must be shaped (users, subcarriers), not {pilots.shape}")
    sending = np.abs(pilots) > 1e-5 * np.abs(pilots).max()  # an inverse FFT leaves rounding where zeros belong
    require(
        sending.sum(axis=0).max() == 1,
        "pilots must be in the time domain, with one user sending at a time, as pilot_block makes them",
    )
    counts = sending.sum(axis=1)
    require(
        counts.min() == counts.max() >= 2,
        f"pilots must give every user the same number of samples, at least 2, not {counts.tolist()}",
    )
    times = np.nonzero(sending)[1].reshape(len(pilots), -1)
    steps = set(np.diff(times).ravel().tolist())
    require(steps in ({1}, {len(pilots)}), "pilots must be periodic or consecutive, as pilot_block makes them")
    return pilots, times


def _checked_start(coarse_cfo: ArrayLike, shape: tuple[int, ...]) -> RealArray:
    start = np.asarray(coarse_cfo)
    require(start.dtype.kind in "iuf" and np.isfinite(start).all(), "coarse_cfo must hold finite real numbers")
    require(start.shape in (shape, shape[-1:]), f"coarse_cfo must be shaped {shape}, not {start.shape}")
    return start.astype(float)
