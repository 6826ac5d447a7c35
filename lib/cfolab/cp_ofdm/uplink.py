"""Random frames of the array uplink: one training block, then one data block."""

from dataclasses import dataclass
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
from cfolab.signals.checks import require, require_counts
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

    @cached_property
    def training(self) -> ComplexArray:
        """The training block after its prefix, (frames, samples, antennas): Zhang et al. (3)."""
        return self._block(self.pilots, 0)

    @cached_property
    def data(self) -> ComplexArray:
        """The first data block after its prefix, (frames, samples, antennas): Zhang et al. (4)."""
        return self._block(modulate(self.symbols, self.qam_order, self.channels.dtype), 1)

    def squared_errors(self, cfo: RealArray) -> RealArray:
        """The squared error of each CFO estimate, (frames, users)."""
        return (cfo - self.cfo) ** 2

    def symbol_errors(self, equalised: ComplexArray) -> BoolArray:
        """Which equalised data symbols, (frames, users, subcarriers), are decided wrongly."""
        return decide(equalised, self.qam_order) != self.symbols

    def _block(self, symbols: ComplexArray, number: int) -> ComplexArray:
        block = superpose(symbols, self.cfo, self.channels, number * (symbols.shape[-1] + self.prefix))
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
    precision: Precision = "double"

    def __post_init__(self) -> None:
        require_counts(
            users=self.users, antennas=self.antennas, subcarriers=self.subcarriers, taps=self.taps, rays=self.rays
        )
        require(self.taps < self.subcarriers, f"taps ({self.taps}) must be below subcarriers ({self.subcarriers})")
        require_counts(self.taps - 1, prefix_samples=self.prefix)
        if self.aoa_deg is not None:
            count = len(self.aoa_deg)
            require(count == self.users, f"aoa_deg has {count} angles, but users is {self.users}")
            require(all(0 <= angle <= 180 for angle in self.aoa_deg), "aoa_deg must lie within 0 to 180")
        require(
            len(self.sectors_deg) and all(0 <= low <= high <= 180 for low, high in self.sectors_deg),
            "sectors_deg must be [lowest, highest] pairs within 0 to 180",
        )
        require(0 < self.spread_deg <= 90, f"spread_deg must be above 0 and at most 90, not {self.spread_deg}")
        require(0 <= self.max_cfo_spacings < 0.5, "max_cfo_spacings must be at least 0 and below 0.5")
        require(self.precision in COMPLEX, f"precision must be 'single' or 'double', not {self.precision!r}")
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
        require(snr_db > -np.inf, f"snr_db must be a number, not {snr_db}")
        shape = (frames, self.users)
        if self.aoa_deg is None:
            sectors = np.resize(self.sectors_deg, (self.users, 2))
            aoa_deg = rng.uniform(sectors[:, 0], sectors[:, 1], shape)
        else:
            aoa_deg = np.tile(np.asarray(self.aoa_deg, float), (frames, 1))
        return Frames(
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

    def draw_channels(self, rng: np.random.Generator, aoa_deg: RealArray) -> ComplexArray:
        """Channels, (frames, users, taps, antennas). A subclass overrides this for another fading model."""
        dtype = COMPLEX[self.precision]
        return one_ring(
            rng, aoa_deg, self.spread_deg, taps=self.taps, antennas=self.antennas, rays=self.rays, dtype=dtype
        )
