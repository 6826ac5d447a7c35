"""Random frames of the zero-padded uplink: one pilot block, then many data blocks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from cfolab.signals.arrays import (
    COMPLEX,
    BoolArray,
    ComplexArray,
    IntArray,
    Precision,
    RealArray,
    complex_normal,
    delayed,
    energy,
    from_db,
)
from cfolab.signals.checks import require, require_counts, require_precision, require_snr
from cfolab.signals.constellations import decide, modulate, qam_side
from cfolab.zp_ofdm.convolution import block_rotation, convolution_matrix, modified_channels
from cfolab.zp_ofdm.pilots import Pattern, pilot_block

# Distances from the edge are made common between these, in spacings: about the CFO's error at 35 dB and at 10 dB.
_FINEST_DISTANCE, _FARTHEST_DISTANCE = 1e-3, 1.0


@dataclass(frozen=True)
class Frames:
    """A batch of frames and the truth behind them.

    `training` and `data` are computed when first read, so `dataclasses.replace(frames, cfo=...)` gives the same
    channels and noise under other CFOs.

    Attributes:
        pilots: The pilot block in the time domain, (users, subcarriers).
        symbols: Numbers of the QAM data symbols, (frames, blocks, users, subcarriers).
        cfo: (frames, users), in subcarrier spacings.
        channels: With the delays included, (frames, users, padding + 1, antennas).
        noise_variance: (frames,).
        weights: Each frame's weight in a mean, (frames,), if CFOs near the edge were made common.
    """

    pilots: ComplexArray
    symbols: IntArray
    cfo: RealArray
    channels: ComplexArray
    noise_variance: RealArray
    noise_seed: int
    qam_order: int
    weights: RealArray | float = 1.0

    @cached_property
    def training(self) -> ComplexArray:
        """Block 0, which carries the pilots, (frames, samples, antennas): Zeng et al. (2)."""
        return self._receive(self.pilots[None], 0)[:, 0]

    @cached_property
    def data(self) -> ComplexArray:
        """Blocks 1, 2, ..., (frames, blocks, samples, antennas): Zeng et al. (2)."""
        spectra = modulate(self.symbols, self.qam_order, self.channels.dtype)
        return self._receive(scipy.fft.ifft(spectra, norm="ortho", overwrite_x=True), 1)

    def with_pattern(self, pattern: Pattern) -> "Frames":
        """The same frames under another pilot block. Their data blocks do not change."""
        users, subcarriers = self.pilots.shape
        block = pilot_block(pattern, users, subcarriers, self.pilots.dtype)
        return replace(self, pilots=block * (np.abs(self.pilots).max() / np.abs(block).max()))

    def cfo_errors(self, cfo: RealArray, modulo: float | None = None) -> RealArray:
        """The error of each CFO estimate in spacings, (frames, users), perhaps reduced `modulo` a period."""
        errors = cfo - self.cfo
        return errors if modulo is None else (errors + modulo / 2) % modulo - modulo / 2

    def cfo_nmse(self, cfo: RealArray, modulo: float | None = None) -> RealArray:
        """The normalised error (54) of each frame's CFO estimates in spacings: (frames, users) to (frames,)."""
        require(self.cfo.any(axis=-1).all(), "the CFO NMSE is undefined when all CFOs are zero")
        return energy(self.cfo_errors(cfo, modulo)) / energy(self.cfo)

    def channel_nmse(self, channels: ComplexArray) -> RealArray:
        """The normalised error (53) of channel estimates shaped like `channels`, summed from tap 0, (frames,)."""
        return energy(channels - self.channels, (1, 2, 3)) / energy(self.channels, (1, 2, 3))

    def scores(self, cfo: RealArray, channels: ComplexArray, period: float) -> dict[str, RealArray]:
        """(53) and (54) by the names of their metrics, with (54) modulo a period and without its denominator.

        `cfo` and `cfo_mse` are (frames, users), in spacings and their square. The normalised errors are (frames,).
        """
        return {
            "cfo_nmse": self.cfo_nmse(cfo),
            "cfo_nmse_modulo": self.cfo_nmse(cfo, period),
            "cfo_mse": self.cfo_errors(cfo) ** 2,
            "channel_nmse": self.channel_nmse(channels),
        }

    def symbol_errors(self, equalised: ComplexArray) -> BoolArray:
        """Which symbols of the first data blocks, (frames, blocks, users, subcarriers), are decided wrongly."""
        return decide(equalised, self.qam_order) != self.symbols[:, : equalised.shape[1]]

    def _receive(self, sent: ComplexArray, first: int) -> ComplexArray:
        """(10) for time-domain blocks, (..., blocks, users, subcarriers), numbered from `first`."""
        blocks, _, subcarriers = sent.shape[-3:]
        frames, _, taps, antennas = self.channels.shape
        samples, dtype = subcarriers + taps - 1, self.channels.dtype
        rotated = sent * block_rotation(self.cfo, samples * (first + np.arange(blocks)), subcarriers, dtype)
        matrix = convolution_matrix(modified_channels(self.channels, self.cfo, subcarriers), subcarriers)
        received = complex_normal(
            np.random.default_rng([self.noise_seed, first]), (frames, blocks, samples * antennas), dtype=dtype
        )
        received *= np.sqrt(self.noise_variance).astype(received.real.dtype)[:, None, None]
        received += rotated.reshape(frames, blocks, -1).astype(dtype, copy=False) @ matrix
        return received.reshape(frames, blocks, samples, antennas)


@dataclass(frozen=True, kw_only=True)
class Uplink:
    """Single-antenna users and Rayleigh channels of equal-power taps: Zeng et al. (1)-(2).

    Attributes:
        padding_samples: Zeros after each block, L. They must hold the channel and the longest delay.
        max_delay_samples: Each user is late by a whole number of samples, uniform from 0 to this.
        blocks: Data blocks after the pilot block.
        max_cfo_spacings: CFOs are uniform within ± this many subcarrier spacings.
        edge_share: The share of frames in which one CFO is put close to that edge, so that the rare wraps which
            dominate a mean are drawn often. `Frames.weights` undoes that.
        pilot_energy: That of the pilot block over that of a data block.
        snr_per_channel: The SNR (52) holds for each channel drawn. Otherwise it holds on average over channels.

    >>> frames = Uplink().draw(np.random.default_rng(0), 4, snr_db=20)
    >>> frames.training.shape, frames.data.shape
    ((4, 40, 3), (4, 150, 40, 3))
    """

    users: int = 2
    antennas: int = 3
    subcarriers: int = 32
    padding_samples: int = 8
    taps: int = 9
    max_delay_samples: int = 0
    blocks: int = 150
    pattern: Pattern = "periodic"
    max_cfo_spacings: float = 8.0
    edge_share: float = 0.0
    pilot_energy: float = 1.0
    snr_per_channel: bool = True
    qam_order: int = 4
    precision: Precision = "double"

    def __post_init__(self) -> None:
        require_counts(antennas=self.antennas, padding_samples=self.padding_samples, taps=self.taps, blocks=self.blocks)
        require_counts(0, max_delay_samples=self.max_delay_samples)
        pilot_block(self.pattern, self.users, self.subcarriers)
        require(self.antennas >= self.users, f"antennas ({self.antennas}) must be at least users ({self.users})")
        spread = self.taps - 1 + self.max_delay_samples
        require(
            spread <= self.padding_samples <= self.subcarriers,
            f"padding_samples ({self.padding_samples}) must lie between taps - 1 + max_delay_samples ({spread}) "
            f"and subcarriers ({self.subcarriers})",
        )
        require(
            0 <= self.max_cfo_spacings <= self.subcarriers / 2,
            f"max_cfo_spacings must lie between 0 and half of subcarriers, not {self.max_cfo_spacings}",
        )
        require(0 <= self.edge_share < 1, f"edge_share must be at least 0 and below 1, not {self.edge_share}")
        require(self.pilot_energy > 0, f"pilot_energy must be above 0, not {self.pilot_energy}")
        require_precision(self.precision)
        qam_side(self.qam_order)

    @property
    def frame_bytes(self) -> int:
        """Roughly the working memory that drawing and receiving one frame takes."""
        size = self.antennas * (self.subcarriers + self.padding_samples)
        return 16 * size * (6 * self.blocks + 4 * size)

    def draw(self, rng: np.random.Generator, frames: int, snr_db: float) -> Frames:
        """Draw frames. `snr_db` is (52), all users' received power over the noise."""
        require_counts(frames=frames)
        require_snr(snr_db)
        shape, dtype = (frames, self.users), COMPLEX[self.precision]
        cfo = rng.uniform(-self.max_cfo_spacings, self.max_cfo_spacings, shape)
        delays = rng.integers(self.max_delay_samples + 1, size=shape)
        gains = complex_normal(rng, (*shape, self.taps, self.antennas), 1 / self.taps, dtype)
        channels = delayed(gains, delays, self.padding_samples + 1 - self.taps)
        share = self.subcarriers / (self.subcarriers + self.padding_samples)
        gain = energy(channels, (1, 2, 3)) if self.snr_per_channel else np.full(frames, self.users * self.antennas)
        drawn = Frames(
            pilots=pilot_block(self.pattern, self.users, self.subcarriers, dtype) * self.pilot_energy**0.5,
            symbols=rng.integers(self.qam_order, size=(frames, self.blocks, self.users, self.subcarriers)),
            cfo=cfo,
            channels=channels,
            noise_variance=gain * (share / self.antennas * from_db(-snr_db)),
            noise_seed=int(rng.integers(2**63)),
            qam_order=self.qam_order,
        )
        return self._crowd_edge(rng, drawn) if self.edge_share and self.max_cfo_spacings else drawn

    def _crowd_edge(self, rng: np.random.Generator, drawn: Frames) -> Frames:
        """Move one CFO in some frames towards the edge, and weight all frames back.

        The distance from the edge plus `_FINEST_DISTANCE` is uniform on a log scale, so it reaches down to zero.
        """
        edge, cfo = self.max_cfo_spacings, drawn.cfo.copy()
        farthest = min(_FARTHEST_DISTANCE, edge)
        span = np.log1p(farthest / _FINEST_DISTANCE)
        frames = np.flatnonzero(rng.random(len(cfo)) < self.edge_share)
        moved = frames, rng.integers(self.users, size=frames.size)
        cfo[moved] = np.sign(cfo[moved]) * (edge - _FINEST_DISTANCE * np.expm1(span * rng.random(frames.size)))

        distance = edge - np.abs(cfo)
        moved_over_true = (distance <= farthest) * edge / ((distance + _FINEST_DISTANCE) * span)
        weights = 1 / (1 - self.edge_share + self.edge_share * moved_over_true.mean(axis=-1))
        return replace(drawn, cfo=cfo, weights=weights)
