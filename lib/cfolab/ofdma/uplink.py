"""Random frames of the OFDMA uplink: two symbols through the same channels and CFOs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import scipy.fft

from cfolab.ofdma import dqpsk
from cfolab.ofdma.allocation import NULL, Allocation
from cfolab.ofdma.interference import Interference
from cfolab.signals.arrays import (
    COMPLEX,
    BoolArray,
    ComplexArray,
    IntArray,
    Precision,
    RealArray,
    complex_normal,
    energy,
    from_db,
)
from cfolab.signals.checks import require, require_counts, require_precision, require_snr
from cfolab.signals.pilots import random_qpsk

Assignment = Literal["subband", "interleaved", "generalised"]


@dataclass(frozen=True)
class Frames:
    """A batch of frames and the truth behind them.

    `received` is computed when first read, so `dataclasses.replace(frames, cfo=...)` gives the same channels,
    data and noise under other CFOs.

    Attributes:
        first: The first symbol as sent, (frames, subcarriers), in FFT order.
        symbols: The numbers of the DQPSK steps to the second, (frames, subcarriers).
        cfo: (frames, users), in subcarrier spacings.
        channels: (frames, users, taps).
        noise: (frames, 2, subcarriers).
        prefix: Samples of cyclic prefix between the two symbols.
        weights: Each frame's weight in a mean, (frames,), if they come from `screening.draw`.
        failure_weight: The weight that one more frame with a failed initialiser would have had.
    """

    allocation: Allocation
    first: ComplexArray
    symbols: IntArray
    cfo: RealArray
    channels: ComplexArray
    noise: ComplexArray
    noise_variance: float
    prefix: int
    weights: RealArray | float = 1.0
    failure_weight: float = 1.0

    @cached_property
    def noiseless(self) -> ComplexArray:
        """Q_l H x_l for both symbols, (frames, 2, subcarriers)."""
        allocation, dtype = self.allocation, self.channels.dtype
        interference = Interference(allocation, self.prefix, self.cfo, dtype)
        faded = (scipy.fft.fft(self.channels, allocation.subcarriers) * allocation.members).sum(axis=-2) * self.first
        both = np.stack([faded, faded * dqpsk.ratios(self.symbols, dtype) * interference.turn], axis=-2)
        return scipy.fft.fft(interference.apply(both), norm="ortho")

    @cached_property
    def received(self) -> ComplexArray:
        """r_1 and r_2 after the FFT, (frames, 2, subcarriers): Lee et al. (2)."""
        return self.noiseless + self.noise

    def squared_errors(self, cfo: RealArray) -> RealArray:
        """The squared error of each CFO estimate, (frames, users), in squared subcarrier spacings."""
        return (cfo - self.cfo) ** 2

    def bit_errors(self, decided: IntArray) -> BoolArray:
        """Which bits of `dqpsk.detect`'s decisions, (frames, subcarriers), are wrong: (frames, data subcarriers, 2)."""
        different = (decided ^ self.symbols)[self.allocation.data].reshape(len(self.symbols), -1, 1)
        return (different & [2, 1]) > 0


@dataclass(frozen=True, kw_only=True)
class Uplink:
    """Single-antenna users on disjoint subcarriers, with Rayleigh channels and DQPSK: Lee et al. (1), (2).

    Attributes:
        pilots: N_p, over all users. Each has the same number, spread evenly over its own subcarriers.
        assignment: One block a user (SCAS), users in turn (ICAS), or tiles dealt afresh in each frame (GCAS).
        tile_subcarriers: Z, the adjacent subcarriers in a tile. Only the generalised assignment has tiles.
        subchannels: For the interleaved assignment, each user has every Q-th subcarrier, and this is Q. The default
            is `users`. More leave subchannels idle between the users, which MUSIC needs.
        null_subcarriers: Unused subcarriers, half at each edge of the band.
        decay_taps: Tap l has a mean power in proportion to exp(-l / decay_taps). The powers sum to 1.
        unit_energy: Scale each drawn channel to unit energy. Otherwise a user's total power fades too.
        max_cfo_spacings: CFOs are uniform within ± this many subcarrier spacings.

    >>> Uplink(users=2, pilots=12).draw(np.random.default_rng(0), 3, snr_db=20).received.shape
    (3, 2, 128)
    """

    users: int = 4
    subcarriers: int = 128
    pilots: int = 32
    assignment: Assignment = "generalised"
    tile_subcarriers: int = 4
    subchannels: int | None = None
    null_subcarriers: int = 0
    prefix_samples: int = 16
    taps: int = 5
    decay_taps: float = 1.0
    unit_energy: bool = False
    max_cfo_spacings: float = 0.3
    precision: Precision = "double"

    def __post_init__(self) -> None:
        require_counts(
            users=self.users, subcarriers=self.subcarriers, taps=self.taps, tile_subcarriers=self.tile_subcarriers
        )
        require_counts(0, null_subcarriers=self.null_subcarriers)
        require_counts(self.users, pilots=self.pilots)
        require_counts(self.taps - 1, prefix_samples=self.prefix_samples)
        require(self.taps < self.subcarriers, f"taps ({self.taps}) must be below subcarriers ({self.subcarriers})")
        names = get_args(Assignment)
        require(self.assignment in names, f"assignment must be one of {', '.join(names)}, not {self.assignment!r}")
        require(self.pilots % self.users == 0, f"pilots ({self.pilots}) must be a multiple of users ({self.users})")
        used, tile = self.subcarriers - self.null_subcarriers, self._tile
        require(used > 0, f"null_subcarriers ({self.null_subcarriers}) must be below subcarriers ({self.subcarriers})")
        if self.subchannels is not None:
            require(self.assignment == "interleaved", 'subchannels needs assignment="interleaved"')
            require_counts(self.users, subchannels=self.subchannels)
        own_tiles = -(-used // tile) // (self.subchannels or self.users)
        fewest = max(own_tiles * tile - -used % tile, 0)  # the last tile may be short
        require(
            self.pilots // self.users <= fewest,
            f"a user may get only {fewest} subcarriers, too few for its {self.pilots // self.users} pilots: "
            "reduce pilots, users, tile_subcarriers, subchannels or null_subcarriers",
        )
        require(self.decay_taps > 0, f"decay_taps must be above 0, not {self.decay_taps}")
        limit = self.subcarriers / (2 * (self.subcarriers + self.prefix_samples))
        require(
            0 <= self.max_cfo_spacings < limit,
            f"max_cfo_spacings must be at least 0 and below {limit:.3g}, where the phase between the symbols wraps",
        )
        require_precision(self.precision)

    @property
    def frame_bytes(self) -> int:
        """Roughly the working memory that drawing and receiving one frame takes."""
        return 16 * self.subcarriers * (3 * self.users**2 + 24 * self.users)

    @property
    def _tile(self) -> int:
        return self.tile_subcarriers if self.assignment == "generalised" else 1

    def draw(self, rng: np.random.Generator, frames: int, snr_db: float) -> Frames:
        """Draw frames. `snr_db` is the mean received power over the noise on one used subcarrier."""
        require_counts(frames=frames)
        require_snr(snr_db)
        dtype, shape, variance = COMPLEX[self.precision], (frames, self.subcarriers), from_db(-snr_db)
        profile = np.exp(-np.arange(self.taps) / self.decay_taps)
        channels = complex_normal(rng, (frames, self.users, self.taps), dtype=dtype)
        channels *= np.sqrt(profile / profile.sum())
        if self.unit_energy:
            channels /= np.sqrt(energy(channels))[..., None]
        cfo = rng.uniform(-self.max_cfo_spacings, self.max_cfo_spacings, (frames, self.users))
        noise = complex_normal(rng, (frames, 2, self.subcarriers), variance, dtype)
        first, symbols = random_qpsk(rng, shape, dtype), rng.integers(4, size=shape)
        allocation = self._allocate(rng, frames)
        first[allocation.owner == NULL], symbols[~allocation.data] = 0, dqpsk.REPEAT
        return Frames(allocation, first, symbols, cfo, channels, noise, variance, self.prefix_samples)

    def _allocate(self, rng: np.random.Generator, frames: int) -> Allocation:
        used = self.subcarriers - self.null_subcarriers
        tiles = np.arange(-(-used // self._tile))
        turns = np.full(self.subchannels or self.users, NULL)
        turns[np.arange(self.users) * len(turns) // self.users] = np.arange(self.users)
        dealt = tiles * self.users // used if self.assignment == "subband" else turns[tiles % len(turns)]
        dealt = np.tile(dealt, (frames, 1))
        if self.assignment == "generalised":
            dealt = rng.permuted(dealt, axis=-1)
        lowest = (self.null_subcarriers + 1) // 2
        owner = np.full((frames, self.subcarriers), NULL)  # from the lowest frequency to the highest
        owner[:, lowest : lowest + used] = dealt.repeat(self._tile, axis=-1)[:, :used]

        # A pilot falls wherever a user's running share of its pilots passes a half.
        counts = (owner[:, None] == np.arange(self.users)[:, None]).cumsum(axis=-1)
        placed = (2 * counts * (self.pilots // self.users) + counts[..., -1:]) // (2 * counts[..., -1:])
        pilot = np.diff(placed, prepend=0).any(axis=-2)
        return Allocation(np.fft.ifftshift(owner, axes=-1), np.fft.ifftshift(pilot, axes=-1))
