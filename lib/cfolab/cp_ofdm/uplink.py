"""Random frames of the array uplink: one training block, then one data block."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cfolab.cp_ofdm.training import superpose
from cfolab.signals.arrays import (
    COMPLEX,
    BoolArray,
    ComplexArray,
    IntArray,
    Precision,
    RealArray,
    complex_normal,
    from_db,
)
from cfolab.signals.checks import require, require_counts, require_precision, require_snr
from cfolab.signals.constellations import decide, modulate, qam_side
from cfolab.signals.fading import one_ring
from cfolab.signals.pilots import random_qpsk


@dataclass(frozen=True)
class Frames:
    """A batch of frames and the truth behind them.

    `training` and `data` are computed when first read, so `dataclasses.replace(frames, pilots=...)` gives
    the same channels and noise under other pilots or CFOs.

    Attributes:
        pilots: (frames, users, subcarriers), in FFT order.
        symbols: Numbers of the QAM data symbols, (frames, users, subcarriers).
        cfo: (frames, users), in subcarrier spacings.
        channels: (frames, users, taps, antennas).
        aoa_deg: Mean angles of arrival, (frames, users).
        prefix: Samples of cyclic prefix between the two blocks.
        aoa_offset_deg: What the receiver's idea of each mean angle is off by, (frames, users).
    """

    pilots: ComplexArray
    symbols: IntArray
    cfo: RealArray
    channels: ComplexArray
    aoa_deg: RealArray
    noise_variance: float
    noise_seed: int
    prefix: int
    qam_order: int
    aoa_offset_deg: RealArray | float = 0.0

    @property
    def assumed_aoa_deg(self) -> RealArray:
        """The mean angles that the receiver is told, (frames, users), kept within 0 to 180."""
        return np.clip(self.aoa_deg + self.aoa_offset_deg, 0, 180)

    @cached_property
    def training(self) -> ComplexArray:
        """The training block after its prefix, (frames, samples, antennas): Zhang et al. (3)."""
        return self._block(self.pilots, 0)

    @cached_property
    def data(self) -> ComplexArray:
        """The first data block after its prefix, (frames, samples, antennas): Zhang et al. (4)."""
        return self._block(modulate(self.symbols, self.qam_order, self.channels.dtype), 1)

    def squared_errors(self, cfo: RealArray) -> RealArray:
        """The squared error of each CFO estimate, (frames, users), in squared subcarrier spacings."""
        return (cfo - self.cfo) ** 2

    def symbol_errors(self, equalised: ComplexArray) -> BoolArray:
        """Which equalised data symbols, (frames, users, subcarriers), are decided wrongly."""
        return decide(equalised, self.qam_order) != self.symbols

    def _noiseless(self, symbols: ComplexArray, start: int) -> ComplexArray:
        return superpose(symbols, self.cfo, self.channels, start)

    def _block(self, symbols: ComplexArray, number: int) -> ComplexArray:
        block = self._noiseless(symbols, number * (symbols.shape[-1] + self.prefix))
        rng = np.random.default_rng([self.noise_seed, number])
        block += complex_normal(rng, block.shape, self.noise_variance, block.dtype)
        return block


@dataclass(frozen=True, kw_only=True)
class Uplink:
    """Single-antenna users, one-ring channels and a half-wavelength linear array: Zhang et al. (1)-(4).

    Attributes:
        aoa_deg: Each user's mean angle of arrival, or None to draw them afresh in each frame.
        sectors_deg: The (lowest, highest) ranges of drawn angles. Users take the sectors in turn.
        spread_deg: Rays arrive within this angle on either side of the mean.
        max_cfo_spacings: CFOs are uniform within ± this many subcarrier spacings.
        prefix_samples: At least taps - 1, which is the default.
        aoa_error_deg: `Frames.assumed_aoa_deg` is off by an angle uniform within ± this, afresh in each frame.
        side_cluster_db: The power of a second cluster of rays over that of the main one, or None for no such
            cluster: Ge et al. (22). It adds to the user's power, and the SNR counts the main cluster alone.
        side_aoa_deg: The mean angle of each user's side cluster. By default it is the next user's mean angle.
        side_spread_deg: Its rays arrive within this angle on either side of the mean.

    >>> frames = Uplink(users=2, aoa_deg=(60, 120)).draw(np.random.default_rng(0), 3, snr_db=10)
    >>> frames.training.shape
    (3, 64, 128)
    """

    users: int
    antennas: int = 128
    subcarriers: int = 64
    taps: int = 10
    prefix_samples: int | None = None
    aoa_deg: tuple[float, ...] | None = None
    sectors_deg: tuple[tuple[float, float], ...] = ((30, 60), (120, 150))
    spread_deg: float = 5.0
    rays: int = 50
    max_cfo_spacings: float = 0.2
    qam_order: int = 16
    aoa_error_deg: float = 0.0
    side_cluster_db: float | None = None
    side_aoa_deg: tuple[float, ...] | None = None
    side_spread_deg: float = 2.0
    precision: Precision = "double"

    def __post_init__(self) -> None:
        require_counts(
            users=self.users, antennas=self.antennas, subcarriers=self.subcarriers, taps=self.taps, rays=self.rays
        )
        require(self.taps < self.subcarriers, f"taps ({self.taps}) must be below subcarriers ({self.subcarriers})")
        require_counts(self.taps - 1, prefix_samples=self.prefix)
        for name, angles in {"aoa_deg": self.aoa_deg, "side_aoa_deg": self.side_aoa_deg}.items():
            if angles is not None:
                mismatch = f"{name} has {len(angles)} angles, but users is {self.users}"
                require(len(angles) == self.users, f"{mismatch}: give an angle for each user, or {name}=None")
                require(all(0 <= angle <= 180 for angle in angles), f"{name} must lie within 0 to 180")
        require(
            len(self.sectors_deg) and all(0 <= low <= high <= 180 for low, high in self.sectors_deg),
            "sectors_deg must be [lowest, highest] pairs within 0 to 180",
        )
        for name, spread in {"spread_deg": self.spread_deg, "side_spread_deg": self.side_spread_deg}.items():
            require(0 < spread <= 90, f"{name} must be above 0 and at most 90, not {spread}")
        require(0 <= self.aoa_error_deg <= 90, f"aoa_error_deg must lie within 0 to 90, not {self.aoa_error_deg}")
        require(
            self.side_cluster_db is None or np.isfinite(self.side_cluster_db),
            f"side_cluster_db must be a finite number or None, not {self.side_cluster_db}",
        )
        require(0 <= self.max_cfo_spacings < 0.5, "max_cfo_spacings must be at least 0 and below 0.5")
        require_precision(self.precision)
        qam_side(self.qam_order)

    @property
    def prefix(self) -> int:
        """Samples of cyclic prefix."""
        return self.taps - 1 if self.prefix_samples is None else self.prefix_samples

    @property
    def frame_bytes(self) -> int:
        """Roughly the working memory that drawing and receiving one frame takes."""
        unknowns = self.users * self.taps
        blocks = (self.subcarriers + unknowns) * (8 * self.antennas + 2 * self.subcarriers + 2 * unknowns)
        return 16 * (blocks + 4 * unknowns * self.rays * (int(self.antennas**0.5) + 1) + self.antennas**2 // 8)

    def draw(self, rng: np.random.Generator, frames: int, snr_db: float) -> Frames:
        """Draw frames with fresh pilots. `snr_db` is one user's mean power over the noise at one antenna."""
        require_counts(frames=frames)
        require_snr(snr_db)
        shape = (frames, self.users)
        if self.aoa_deg is None:
            sectors = np.resize(self.sectors_deg, (self.users, 2))
            aoa_deg = rng.uniform(sectors[:, 0], sectors[:, 1], shape)
        else:
            aoa_deg = np.tile(np.asarray(self.aoa_deg, float), (frames, 1))
        drawn = Frames(
            pilots=random_qpsk(rng, (*shape, self.subcarriers), COMPLEX[self.precision]),
            symbols=rng.integers(self.qam_order, size=(*shape, self.subcarriers)),
            cfo=rng.uniform(-self.max_cfo_spacings, self.max_cfo_spacings, shape),
            noise_seed=int(rng.integers(2**63)),
            channels=self.draw_channels(rng, aoa_deg),
            aoa_deg=aoa_deg,
            noise_variance=from_db(-snr_db),
            prefix=self.prefix,
            qam_order=self.qam_order,
        )
        # These draws come last, so that switching them on leaves the rest of each frame as it was.
        if self.side_cluster_db is not None:
            drawn = replace(drawn, channels=drawn.channels + self._side_clusters(rng, aoa_deg))
        if self.aoa_error_deg:
            drawn = replace(drawn, aoa_offset_deg=rng.uniform(-self.aoa_error_deg, self.aoa_error_deg, shape))
        return drawn

    def draw_channels(self, rng: np.random.Generator, aoa_deg: RealArray) -> ComplexArray:
        """The main clusters, (frames, users, taps, antennas), at angles (frames, users). Subclasses may override it."""
        return self._ring(rng, aoa_deg, self.spread_deg)

    def _side_clusters(self, rng: np.random.Generator, aoa_deg: RealArray) -> ComplexArray | float:
        if self.side_cluster_db is None:
            return 0.0
        side_deg = np.roll(aoa_deg, -1, axis=-1) if self.side_aoa_deg is None else self.side_aoa_deg
        side = self._ring(rng, np.broadcast_to(side_deg, aoa_deg.shape), self.side_spread_deg)
        return from_db(self.side_cluster_db) ** 0.5 * side

    def _ring(self, rng: np.random.Generator, aoa_deg: RealArray, spread_deg: float) -> ComplexArray:
        dtype = COMPLEX[self.precision]
        return one_ring(rng, aoa_deg, spread_deg, taps=self.taps, antennas=self.antennas, rays=self.rays, dtype=dtype)
