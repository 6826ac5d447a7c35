"""The three receivers of Ge et al.'s Figs. 4, 5 and 7. Each trial yields a CFO MSE and a symbol error rate."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from cfolab.cp_ofdm import adaf, fs_beam, fs_beam_ug
from cfolab.cp_ofdm.uplink import Frames
from cfolab.montecarlo import Errors
from cfolab.replication.measured import Measured, gap_db
from cfolab.replication.quantities import Quantity, given, value
from cfolab.replication.settings import Settings
from cfolab.signals.arrays import ComplexArray, RealArray

# The settings that the trials read, as `Figure` takes them. With no count, an iteration runs until it settles.
KEYS: dict[str, Any] = {
    "threshold": PositiveFloat,
    "adaf_steps": (PositiveInt | None, None),
    "jsfa_iterations": (PositiveInt | None, None),
    "jsfa_oversampling": (PositiveInt, 2),
}
UG_KEYS: dict[str, Any] = {
    "ug_cfos": (Literal["JSFA's", "arbitrary"], "JSFA's"),
    "joint_min_trials": PositiveInt,
    "joint_max_trials": PositiveInt,
}
UG_FALLBACK = "what UG returns when any CFOs fit exactly, which neither paper says"
_LEAST_COST = 1e-20  # below this it is rounding error


def scores(method: str, frames: Frames, cfo: RealArray, equalised: ComplexArray) -> Iterator[Errors]:
    """The errors of one receiver's CFOs in spacings, (frames, users), and symbols, (frames, users, subcarriers)."""
    yield Errors(method, "cfo_mse", frames.squared_errors(cfo))
    yield Errors(method, "ser", frames.symbol_errors(equalised))


def adaptive_beams(rng: np.random.Generator, count: int, at: Settings) -> Iterator[Errors]:
    """A trial of ADAF, which yields its CFO errors and its symbol errors."""
    frames = at.model.draw(rng, count, at.snr_db)
    found = adaf.estimate(
        frames.training, frames.pilots, at.taps, at.spread_deg, _told(frames, at), steps=at.adaf_steps
    )
    return scores("ADAF", frames, found.cfo, adaf.detect(found, frames.data, frames.pilots, at.taps, frames.prefix))


def fixed_beams(rng: np.random.Generator, count: int, at: Settings) -> Iterator[Errors]:
    """JSFA, which is FS-BEAM told the angles."""
    frames = at.model.draw(rng, count, at.snr_db)
    found = _jsfa(frames, at)
    equalised = fs_beam.detect(found, frames.data, frames.pilots, at.taps, frames.prefix, at.threshold)
    return scores("JSFA", frames, found.cfo, equalised)


def grouped(rng: np.random.Generator, count: int, at: Settings) -> Iterator[Errors]:
    """UG, which groups all users that overlap. It also yields what its fit leaves unexplained at arbitrary CFOs."""
    frames = at.model.draw(rng, count, at.snr_db)
    rule = {"threshold": at.threshold, "critical_ratio": np.inf}
    grouping = fs_beam_ug.estimate(frames.training, frames.pilots, at.taps, _jsfa(frames, at), at.spread_deg, **rule)
    arbitrary = rng.uniform(-at.max_cfo_spacings, at.max_cfo_spacings, frames.cfo.shape)
    cost = fs_beam_ug.least_cost(grouping, frames.training, frames.pilots, arbitrary, at.taps)
    yield Errors("UG", "cost_at_arbitrary_cfos", np.maximum(cost, _LEAST_COST))

    if at.ug_cfos == "arbitrary":
        grouping = replace(grouping, cfo=arbitrary)
    equalised = fs_beam_ug.detect(grouping, frames.training, frames.data, frames.pilots, at.taps, frames.prefix)
    yield from scores("UG", frames, grouping.cfo, equalised)


def over_guessing(method: str, **where: Any) -> Quantity:
    """How many dB a method's CFO MSE lies above that of answering zero."""
    guessing = given(lambda at: Measured.exact(at.max_cfo_spacings**2 / 3))
    return gap_db(value(method, "cfo_mse", **where), guessing).named("Its MSE over that of guessing zero")


def _told(frames: Frames, at: Settings) -> Any:
    """The angles that a receiver is given. If all frames share them, so do the windows, which is quicker."""
    return frames.assumed_aoa_deg if at.aoa_error_deg or at.aoa_deg is None else at.aoa_deg


def _jsfa(frames: Frames, at: Settings) -> fs_beam.Alignment:
    known = frames.training, frames.pilots, at.taps, at.spread_deg, _told(frames, at)
    return fs_beam.estimate(*known, iterations=at.jsfa_iterations, oversampling=at.jsfa_oversampling)
