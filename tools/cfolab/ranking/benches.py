"""For each kind of uplink: how a user's function is called, the built-in methods, the detector and the bound."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, ClassVar, get_args

import numpy as np

from cfolab.cp_ofdm import comparison, filtered_phase, refined_phase
from cfolab.cp_ofdm.bounds import unknown_channel_bound
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.methods import find_method, require_suitable
from cfolab.ofdma import baselines, initialiser, line_search, music, screening, theory
from cfolab.ofdma import receiver as ofdma_receiver
from cfolab.ofdma.allocation import Allocation
from cfolab.ranking import detectors
from cfolab.ranking.bound import bound_of
from cfolab.signals.arrays import RealArray, energy
from cfolab.signals.checks import require
from cfolab.single_carrier import cfo_theory, correlator, periodogram
from cfolab.symbols import estimate_symbols
from cfolab.zp_ofdm import receiver as zp_receiver
from cfolab.zp_ofdm import semiblind, subspace
from cfolab.zp_ofdm.bound import known_data_bound, pilot_block_bound

Named = Mapping[str, RealArray]  # by the name of a curve, (frames, users)
Calls = Mapping[str, Callable[[], RealArray]]  # the same when called, or a ValueError if the method does not apply
DATA_AIDED = "data-aided"  # an uplink's own `receiver.refine`


@dataclass(frozen=True)
class Bench:
    """The array uplink. The other uplinks override what differs.

    Attributes:
        file: The settings of the figure that the uplink comes from, if any, and the `options` that were given.
        call: How a user's function is called, for messages.
        options: The settings of the receivers that `compare` takes beside the uplink's fields, with their types.
    """

    uplink: Any
    file: Mapping[str, Any] = field(default_factory=dict)
    methods: ClassVar[tuple[str, ...]] = comparison.METHODS
    options: ClassVar[dict[str, Any]] = {"given_taps": int}
    call: ClassVar[str] = "f(received, pilots, taps), and may also have the parameters aoa_deg and spread_deg"
    bound_frames: ClassVar[float] = 10  # this bound is dear, and varies little from frame to frame

    def __post_init__(self) -> None:
        if given := self.file.get("given_taps"):
            require(
                given < self.uplink.subcarriers, f"given_taps must be below subcarriers ({self.uplink.subcarriers})"
            )

    @property
    def taps(self) -> int:
        """The length of the channels, as every method is told it."""
        return int(self.file.get("given_taps", self.uplink.taps))

    def usual_methods(self) -> list[str]:
        """Those of the default methods that apply to this uplink."""
        beams = ["FS-BEAM", "FS-BEAM-UG", "ADAF"] if self.uplink.antennas > 1 else []
        has_room = self.uplink.users * self.taps < self.uplink.subcarriers
        return [*beams, "RMCE-IIC", *["APFE"] * has_room, "SAGE", "joint"]

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Any:
        return self.uplink.draw(rng, count, snr_db - self.file.get("extra_loss_db", 0))

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        return frames.training[number], frames.pilots[number], self.taps

    def hints(self, frames: Any, number: int) -> dict[str, Any]:
        """What a user's function may ask for besides its arguments."""
        return {"aoa_deg": frames.assumed_aoa_deg[number], "spread_deg": self.uplink.spread_deg}

    def calls(self, frames: Any) -> Calls:
        return {method: partial(self._estimate, frames, method) for method in self.methods}

    def _estimate(self, frames: Any, method: str) -> RealArray:
        family = find_method(method.split(",")[0].replace("JSFA", "FS-BEAM"))
        require_suitable(family, self.uplink.users, self.uplink.antennas, repeats=1)
        searched = self.uplink.max_cfo_spacings or 0.5
        _, cfo, _ = next(comparison.compare(frames, self.taps, self.uplink.spread_deg, [method], max_cfo=searched))
        return cfo

    def detector(self, frames: Any) -> detectors.Detector:
        return detectors.for_array(frames, self.taps)

    def bounds(self, frames: Any, snr_db: float) -> Named:
        return dict([bound_of(self.uplink, frames)])


class _Other(Bench):
    options: ClassVar[dict[str, Any]] = {}
    bound_frames = np.inf

    def usual_methods(self) -> list[str]:
        return list(self.methods)

    def hints(self, frames: Any, number: int) -> dict[str, Any]:
        return {}


class ZeroPadded(_Other):
    call = "f(training, data, pilots)"
    methods = (*get_args(semiblind.Method), DATA_AIDED)

    def usual_methods(self) -> list[str]:
        return [name for name in self.methods if name != "BLUE mended" or self.uplink.pattern == "consecutive"]

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        return frames.training[number], frames.data[number], frames.pilots

    def calls(self, frames: Any) -> Calls:
        inputs = frames.training, frames.data, frames.pilots
        blind = cache(lambda: subspace.blind_channels(frames.data, *frames.pilots.shape))

        def published(method: semiblind.Method) -> RealArray:
            return semiblind.resolve(blind(), subspace.separate(frames.training, blind()), frames.pilots, method).cfo

        def data_aided() -> RealArray:
            return zp_receiver.refine(zp_receiver.estimate(*inputs), *inputs, frames.qam_order).cfo

        return {method: partial(published, method) for method in get_args(semiblind.Method)} | {DATA_AIDED: data_aided}

    def detector(self, frames: Any) -> detectors.Detector:
        return detectors.for_zero_padding(frames, self.file.get("reset_blocks", 10))

    def bounds(self, frames: Any, snr_db: float) -> Named:
        return {"CRB": pilot_block_bound(frames), "CRB, known data": known_data_bound(frames)}


class Ofdma(_Other):
    call = "f(received, allocation, prefix)"
    methods = ("LS", "LLS", "GS", "AHE", "MUSIC", DATA_AIDED)

    def usual_methods(self) -> list[str]:
        is_one_idle = (self.uplink.subchannels or 0) > self.uplink.users
        return [name for name in self.methods if name != "MUSIC" or is_one_idle]

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Any:
        return screening.draw(self.uplink, rng, count, snr_db, self.file.get("candidates", 1))

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        own = Allocation(frames.allocation.owner[number], frames.allocation.pilot[number])
        return frames.received[number], own, frames.prefix

    def calls(self, frames: Any) -> Calls:
        inputs = frames.received, frames.allocation, frames.prefix
        searched = self.uplink.max_cfo_spacings or 0.3
        return {
            "LS": lambda: line_search.ls(initialiser.estimate(*inputs)),
            "LLS": lambda: line_search.lls(initialiser.estimate(*inputs)),
            "GS": lambda: baselines.gs(*inputs, max_cfo_spacings=searched),
            "AHE": lambda: baselines.ahe(*inputs),
            "MUSIC": lambda: music.estimate(*inputs, max_cfo_spacings=searched),
            DATA_AIDED: lambda: ofdma_receiver.refine(ofdma_receiver.estimate(*inputs), *inputs).cfo,
        }

    def detector(self, frames: Any) -> detectors.Detector:
        require(frames.allocation.data.any(), "metrics: ser needs data, but every subcarrier in use is a pilot")
        return detectors.for_ofdma(frames)

    def bounds(self, frames: Any, snr_db: float) -> Named:
        return {
            "CRB": theory.crb(frames.noiseless, frames.allocation, frames.prefix, frames.cfo, frames.noise_variance)
        }


class SingleCarrier(_Other):
    call = "f(received, users, taps)"
    methods = ("correlator", "periodogram")

    def draw(self, rng: np.random.Generator, count: int, snr_db: float) -> Any:
        return self.uplink.draw_training(rng, count, snr_db)

    def arguments(self, frames: Any, number: int) -> tuple[Any, ...]:
        return frames.received[number], self.uplink.users, self.uplink.taps

    def calls(self, frames: Any) -> Calls:
        inputs = frames.received, self.uplink.users, self.uplink.taps
        return {
            "correlator": partial(correlator.estimate, *inputs),
            "periodogram": partial(periodogram.estimate, *inputs),
        }

    def detector(self, frames: Any) -> detectors.Detector:
        raise ValueError("metrics: the single-carrier uplink has no ser, because its data symbols are Gaussian")

    def bounds(self, frames: Any, snr_db: float) -> Named:
        mean_power = self.uplink.profile.sum(axis=-1)
        gain = energy(frames.channels, (-2, -1)) / (self.uplink.antennas * mean_power)
        known = self.uplink, snr_db + 10 * np.log10(mean_power), gain
        return {"CRB": cfo_theory.crb(*known), "analytic (15)": cfo_theory.mse(*known)}


class NrSlots(_Other):
    call = "f(samples, pilots, starts, taps)"
    methods = ("joint", "filtered phase", "refined phase")
    bound_frames = 10

    def arguments(self, frames: Any, number: int | slice) -> tuple[Any, ...]:
        return frames.samples[number], frames.pilots, frames.starts, frames.taps

    def calls(self, frames: Any) -> Calls:
        inputs = self.arguments(frames, slice(None))
        return {
            "joint": lambda: estimate_symbols(*inputs, unknown=frames.unknown).cfo,
            "filtered phase": lambda: filtered_phase.estimate(*inputs),
            "refined phase": lambda: refined_phase.estimate(*inputs, unknown=frames.unknown),
        }

    def detector(self, frames: Any) -> detectors.Detector:
        return detectors.for_slots(self.uplink, frames, self.file.get("data_symbol"))

    def bounds(self, frames: Any, snr_db: float) -> Named:
        known = KnownSignal.at(frames.pilots, frames.starts, frames.taps)
        channels = detectors.slot_channels(frames, frames.noiseless, frames.cfo)
        return {"CRB": unknown_channel_bound(known, frames.cfo, channels, frames.noise_variance)}
