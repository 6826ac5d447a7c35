"""From the samples of one slot to its users' CFOs, and the evidence that the check weighs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.special

from cfolab.acquisition.tuning import Tuning
from cfolab.joint import aliases, check, receiver
from cfolab.joint.effective_noise import effective_noise
from cfolab.joint.iteration import Fit
from cfolab.joint.modes import TIGHT_LOAD, Modes
from cfolab.recordings.antennas import fits_by_antenna
from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.result import AntennaFits
from cfolab.recordings.slots.matching import Excerpt
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, energy, unit_power
from cfolab.signals.checks import require
from cfolab.signals.result import Estimate, map_arrays
from cfolab.signals.rotation import rotation
from cfolab.symbols import observed_subcarriers

# A user is detected if its fitted channel has this many times the noise in one sample. Chance
# reaches that once in a million times.
_DETECTED = 25.0
# A user this far below the loudest may be only that one's phase noise.
_PHASE_NOISE = 1e-4
# The fit is taken to have emptied at most this share of the delays of their noise.
_MOST_HOLES = 0.9


@dataclass(frozen=True)
class Layout:
    """What a helper process needs of a `Schedule`, for one slot."""

    pattern: Pattern
    unknown: BoolArray | None
    hops: list[IntArray]
    taps: int


@dataclass(frozen=True)
class SlotFit:
    """All users' fit to one slot. Powers are those on one subcarrier, antenna and pilot symbol.

    Attributes:
        detected: The users who are there, (users,).
        within, within_variance: Each CFO by the rotation within the symbols alone, (users,).
        powers: Of each user's fitted signal, (users,).
        residual_power: The power that the fit leaves.
        floors: What of that is like white noise in each symbol, (symbols,).
        cells: The subcarriers and symbols that were looked at.
        antennas: How the fit suits each antenna in the first hop, if one antenna can tell the users apart.
        signals: Each user's fitted signal, (users, symbols, samples, antennas), until it is no longer needed.
    """

    estimate: Estimate
    detected: BoolArray
    within: RealArray
    within_variance: RealArray
    powers: RealArray
    residual_power: float
    floors: RealArray
    cells: int
    antennas: AntennaFits | None
    signals: ComplexArray | None

    @property
    def in_doubt(self) -> BoolArray:
        """The users who were detected but not resolved, (users,)."""
        return self.detected & ~np.asarray(self.estimate.resolved)

    @property
    def std(self) -> RealArray:
        """Each CFO's standard error, (users,)."""
        return np.asarray(self.estimate.cfo_std)


def fit_slot(excerpt: Excerpt, layout: Layout, rough: RealArray, is_near: bool = False) -> SlotFit:
    """The first window opens at the excerpt's origin.

    Args:
        rough: Each user's CFO to within half a spacing, or to within half an alias if it `is_near`.
    """
    first, *others = fits = [_fit_hop(excerpt, layout, hop, rough, is_near) for hop in layout.hops]
    if not others:
        return first

    def each(name: str) -> Any:
        return np.array([getattr(fit, name, getattr(fit.estimate, name, None)) for fit in fits])

    cfo, variance = weighted_mean(each("cfo"), each("cfo_std") ** 2)
    within, within_variance = weighted_mean(each("within"), each("within_variance"))
    estimate = replace(
        first.estimate,
        cfo=cfo,
        cfo_std=np.sqrt(variance),
        resolved=each("resolved").any(axis=0),
        converged=each("converged").all(),
    )
    return SlotFit(
        estimate,
        detected=each("detected").any(axis=0),
        within=within,
        within_variance=within_variance,
        powers=each("powers").mean(axis=0),
        residual_power=each("residual_power").mean(),
        floors=np.concatenate([fit.floors for fit in fits]),
        cells=each("cells").sum(),
        antennas=first.antennas,
        signals=np.concatenate([fit.signals for fit in fits], axis=1),
    )


def weighted_mean(values: RealArray, variances: RealArray) -> tuple[RealArray, RealArray]:
    """The mean over the first axis and its variance. A value of infinite variance does not count."""
    information = np.sum(1 / variances, axis=0) + 1e-30
    return np.sum(values / variances, axis=0) / information, 1 / information


def _fit_hop(excerpt: Excerpt, layout: Layout, hop: IntArray, rough: RealArray, is_near: bool) -> SlotFit:
    starts, size = layout.pattern.starts[hop], layout.pattern.symbols.shape[-1]
    tuning = Tuning.around(rough, size)
    modes, has_data = _modes(layout, hop, tuning)
    windows = excerpt.derotated(float(tuning.common), size).cut(starts, size)
    windows = windows.reshape(1, len(hop) * size, -1)
    require(windows.any(), "the samples are all zero on the pilots' symbols: check --start")
    _, scale = unit_power(modes.masked(windows), (-2, -1))
    block = windows / scale

    near = (rough - tuning.common - tuning.whole)[None] if is_near else None
    found, resolved = aliases.fit(block, modes, has_data, near, phase_noise=False)
    of_one_frame = receiver.as_estimate(found, resolved, modes, scale, windows.dtype)
    estimate = tuning.restore(map_arrays(of_one_frame, lambda _, values: values[0]))
    signals = modes.signals(found.cfo, found.channels) * scale[:, None]
    signals = signals.reshape(len(rough), len(hop), size, -1)
    signals *= rotation(tuning.common, np.add.outer(starts, np.arange(size)), size)[..., None]

    # Where there are unknown data, the fit has taken out the users' mean CFO, so the evidence does too.
    energies = energy(found.channels[0], axis=(-2, -1))
    common = np.average(found.cfo, weights=energies + 1e-30, axis=-1, keepdims=True) * has_data
    found = replace(found, cfo=found.cfo - common)
    residual = check.residual(found, modes.derotated(block[:, None], common)[:, 0], modes)
    within, variance = _rotation_within(found, residual, modes)
    cells = modes.rows
    unit = scale.item() ** 2 / windows.shape[-1]
    return SlotFit(
        estimate,
        detected=(energies > _DETECTED * found.noise) & (energies > _PHASE_NOISE * energies.max()),
        within=estimate.cfo + (within - found.cfo)[0],
        within_variance=variance[0],
        powers=unit * energies / cells,
        residual_power=unit * float(energy(residual.ravel())) / cells,
        floors=unit * _floors(residual, modes, int(energies.argmax())),
        cells=cells,
        antennas=_by_antenna(found, residual, modes),
        signals=signals,
    )


def _modes(layout: Layout, hop: IntArray, tuning: Tuning) -> tuple[Modes, bool]:
    """Those of the pilots where the receiver sees them, and whether there are unknown data among them."""
    starts, symbols = layout.pattern.starts[hop], layout.pattern.symbols[:, hop]
    tunings = [replace(tuning, data_start=-start) for start in starts.tolist()]
    seen = [each.pilots(symbols[:, number]) for number, each in enumerate(tunings)]
    unknown = False if layout.unknown is None else layout.unknown
    unknown = np.broadcast_to(unknown, layout.pattern.symbols.shape[1:])[hop]
    hidden = np.all([np.roll(unknown, whole, axis=-1) for whole in tuning.whole], axis=0)
    pilots = np.stack(seen, axis=1)[None] * ~hidden
    require(pilots.any(axis=(-2, -1)).all(), "unknown covers all the pilots of one of the users")
    observed = observed_subcarriers(pilots, hidden)
    modes = Modes.of(pilots, starts - starts[0], layout.taps, None if observed.all() else observed)
    return modes, bool(hidden.any())


def _by_antenna(found: Fit, residual: ComplexArray, modes: Modes) -> AntennaFits | None:
    if modes.load >= TIGHT_LOAD:
        return None
    fitted = modes.signals(found.cfo, found.channels).sum(axis=1)
    fits = fits_by_antenna(residual[0], fitted[0], modes.phase, modes.count / modes.rows)
    # Only some of the subcarriers were looked at, so the noise is that much larger than it seems.
    return replace(fits, variance=fits.variance * modes.phase.size / modes.rows)


def _floors(residual: ComplexArray, modes: Modes, user: int) -> RealArray:
    """The power that is left on this user's pilots at a typical delay, where no channel has put any, (symbols,)."""
    own, antennas = modes.symbols != 0, residual.shape[-1]
    profile = modes.by_delay(modes.spectra(residual)[:, None], own)[0, user]
    typical = np.quantile(profile, (1 + min(modes.load, _MOST_HOLES)) / 2, axis=-1)
    median_over_mean = scipy.special.gammaincinv(antennas, 0.5) / antennas  # This holds for noise.
    shares = own[0, user].mean(axis=-1) * median_over_mean
    return np.divide(typical, shares, out=np.full(len(shares), np.inf), where=shares > 0)


def _rotation_within(found: Fit, residual: ComplexArray, modes: Modes) -> tuple[RealArray, RealArray]:
    """Each CFO as the rotation within the symbols alone would have it, and its variance."""
    within = modes.phase - np.repeat(aliases.symbol_centres(modes), modes.symbols.shape[-1])
    offset, unit_variance = aliases.within_symbols(found, residual, modes, within)
    effective, _ = effective_noise(found, residual, modes, within)
    noise = np.maximum(effective, found.noise[:, None])
    return found.cfo + offset, noise * unit_variance
