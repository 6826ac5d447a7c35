"""For each kind of uplink: how a user's function is called, the built-in methods, and the bound or theory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, get_args

import numpy as np

from cfolab.cp_ofdm import comparison, filtered_phase, refined_phase
from cfolab.cp_ofdm.bounds import unknown_channel_bound
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.methods import find_method
from cfolab.cp_ofdm.training import side_by_side, unstacked
from cfolab.experiments import zeng2007
from cfolab.ofdma import baselines, initialiser, line_search, screening, theory
from cfolab.ofdma import receiver as ofdma_receiver
from cfolab.ofdma.allocation import Allocation
from cfolab.ranking.bound import bound_of
from cfolab.signals.arrays import RealArray, adjoint, energy, phasor
from cfolab.single_carrier import cfo_theory, correlator, periodogram
from cfolab.symbols import estimate_symbols
from cfolab.zp_ofdm import receiver as zp_receiver
from cfolab.zp_ofdm import semiblind
from cfolab.zp_ofdm.bound import known_data_bound, pilot_block_bound

Named = Mapping[str, RealArray]  # by the name of a curve, (frames, users)
_DATA_AIDED = "data-aided"  # an uplink's own `receiver.refine`


@dataclass(frozen=True)
class Bench:
    """The array uplink. The other uplinks override what differs.

    Attributes:
        file: The settings of the figure that the uplink comes from, if any.
    """

    uplink: Any
    file: Mapping[str, Any] = field(default_factory=dict)
    methods: ClassVar[tuple[str, ...]] = comparison.METHODS
    bound_frames: ClassVar[float] = 10  # this bound is dear, and varies little from frame to frame

    def usual_methods(self) -> list[str]:
        usual = ("FS-BEAM", "FS-BEAM-UG", "ADAF", "RMCE-IIC", "SAGE", "joint")
        return [name for name in usual if self.uplink.antennas > 1 or not find_method(name).forms_beams]

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Any:
        return self.uplink.draw(rng, count, snr_db - self.file.get("extra_loss_db", 0))

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        return frames.training[number], frames.pilots[number], self.file.get("given_taps", self.uplink.taps)

    def estimates(self, frames: Any, methods: list[str]) -> Named:
        taps, searched = self.arguments(frames, 0)[2], self.uplink.max_cfo_spacings or 0.5
        found = comparison.compare(frames, taps, self.uplink.spread_deg, methods, max_cfo=searched)
        return {method: cfo for method, cfo, _ in found}

    def bounds(self, frames: Any, snr_db: float) -> Named:
        return dict([bound_of(self.uplink, frames)])


class _Other(Bench):
    bound_frames = np.inf

    def usual_methods(self) -> list[str]:
        return list(self.methods)


class ZeroPadded(_Other):
    methods = (*get_args(semiblind.Method), _DATA_AIDED)

    def usual_methods(self) -> list[str]:
        return [name for name in self.methods if name != "BLUE mended" or self.uplink.pattern == "consecutive"]

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        return frames.training[number], frames.data[number], frames.pilots

    def estimates(self, frames: Any, methods: list[str]) -> Named:
        published = zeng2007.estimates(frames, [method for method in methods if method != _DATA_AIDED])
        cfo = {method: found.cfo for method, found in published.items()}
        if _DATA_AIDED in methods:
            inputs = frames.training, frames.data, frames.pilots
            cfo[_DATA_AIDED] = zp_receiver.refine(zp_receiver.estimate(*inputs), *inputs, frames.qam_order).cfo
        return cfo

    def bounds(self, frames: Any, snr_db: float) -> Named:
        return {"CRB": pilot_block_bound(frames), "CRB, known data": known_data_bound(frames)}


class Ofdma(_Other):
    methods = ("LS", "LLS", "GS", "AHE", _DATA_AIDED)

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Any:
        return screening.draw(self.uplink, rng, count, snr_db, self.file.get("candidates", 1))

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        own = Allocation(frames.allocation.owner[number], frames.allocation.pilot[number])
        return frames.received[number], own, frames.prefix

    def estimates(self, frames: Any, methods: list[str]) -> Named:
        inputs = frames.received, frames.allocation, frames.prefix
        estimators = {
            "LS": lambda: line_search.ls(initialiser.estimate(*inputs)),
            "LLS": lambda: line_search.lls(initialiser.estimate(*inputs)),
            "GS": lambda: baselines.gs(*inputs, max_cfo_spacings=self.uplink.max_cfo_spacings or 0.3),
            "AHE": lambda: baselines.ahe(*inputs),
            _DATA_AIDED: lambda: ofdma_receiver.refine(ofdma_receiver.estimate(*inputs), *inputs).cfo,
        }
        return {method: estimators[method]() for method in methods}

    def bounds(self, frames: Any, snr_db: float) -> Named:
        return {
            "CRB": theory.crb(frames.noiseless, frames.allocation, frames.prefix, frames.cfo, frames.noise_variance)
        }


class SingleCarrier(_Other):
    methods = ("correlator", "periodogram")

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Any:
        return self.uplink.draw_training(rng, count, snr_db)

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        return frames.received[number], self.uplink.users, self.uplink.taps

    def estimates(self, frames: Any, methods: list[str]) -> Named:
        estimators = {"correlator": correlator.estimate, "periodogram": periodogram.estimate}
        return {method: estimators[method](frames.received, self.uplink.users, self.uplink.taps) for method in methods}

    def bounds(self, frames: Any, snr_db: float) -> Named:
        mean_power = self.uplink.profile.sum(axis=-1)
        gain = energy(frames.channels, (-2, -1)) / (self.uplink.antennas * mean_power)
        known = self.uplink, snr_db + 10 * np.log10(mean_power), gain
        return {"CRB": cfo_theory.crb(*known), "analytic (15)": cfo_theory.mse(*known)}


class NrSlots(_Other):
    methods = ("joint", "filtered phase", "refined phase")
    bound_frames = 10

    def arguments(self, frames: Any, number: int | slice) -> tuple[Any, ...]:
        return frames.samples[number], frames.pilots, frames.starts, frames.taps

    def estimates(self, frames: Any, methods: list[str]) -> Named:
        inputs = self.arguments(frames, slice(None))
        estimators = {
            "joint": lambda: estimate_symbols(*inputs, unknown=frames.unknown).cfo,
            "filtered phase": lambda: filtered_phase.estimate(*inputs),
            "refined phase": lambda: refined_phase.estimate(*inputs, unknown=frames.unknown),
        }
        return {method: estimators[method]() for method in methods}

    def bounds(self, frames: Any, snr_db: float) -> Named:
        known = KnownSignal.at(frames.pilots, frames.starts, frames.taps)
        model = side_by_side(known.rotated(frames.cfo) * phasor(-frames.cfo * known.phase[0])[..., None, None])
        windows = frames.noiseless[:, np.add.outer(frames.starts, np.arange(frames.pilots.shape[-1])).ravel()]
        loaded = adjoint(model) @ model + frames.noise_variance * np.eye(model.shape[-1])
        channels = unstacked(np.linalg.solve(loaded, adjoint(model) @ windows), frames.taps)
        return {"CRB": unknown_channel_bound(known, frames.cfo, channels, frames.noise_variance)}
