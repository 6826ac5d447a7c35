"""The single-carrier uplink, sample by sample: a slot for CFO estimation, and slots of data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.signals.arrays import COMPLEX, ComplexArray, IntArray, Precision, RealArray, complex_normal, from_db, phasor
from cfolab.signals.checks import require, require_counts, require_precision, require_snr
from cfolab.single_carrier.pilots import count_blocks, impulse_pilots


@dataclass(frozen=True)
class Slots:
    """A batch of uplink slots and the truth behind them.

    `received` is computed when first read, so `dataclasses.replace(slots, cfo=...)` gives the same channels,
    symbols and noise under other CFOs.

    Attributes:
        sent: Pilots and any symbols, (frames, users, samples). Silence comes before them.
        cfo: (frames, users), in radians a sample.
        channels: (frames, users, taps, antennas).
        noise: (frames, samples, antennas).
    """

    sent: ComplexArray
    cfo: RealArray
    channels: ComplexArray
    noise: ComplexArray

    @cached_property
    def received(self) -> ComplexArray:
        """(frames, samples, antennas): Mukherjee and Mohammed (1), (28) and (30)."""
        frames, users, taps, antennas = self.channels.shape
        samples = self.sent.shape[-1]
        delayed = sliding_window_view(np.pad(self.sent, [(0, 0), (0, 0), (taps - 1, 0)]), samples, -1)[:, :, ::-1]
        rotated = delayed * phasor(self.cfo[..., None, None] * np.arange(samples), self.channels.dtype)
        received = rotated.reshape(frames, users * taps, samples).mT @ self.channels.reshape(frames, -1, antennas)
        received += self.noise
        return received


@dataclass(frozen=True, kw_only=True)
class Uplink:
    """Single-antenna users and independent Rayleigh taps at every antenna: Mukherjee and Mohammed, Section II.

    Users send at unit power, and every `snr_db` is that over the noise at one antenna. With the default
    `tap_powers` it is each user's received SNR, gamma_k.

    Attributes:
        pilot_length: N, a multiple of users × taps.
        slot_length: N_u, the samples of a data slot. The default is `pilot_length`.
        cfo_rad: Every user's CFO in radians a sample, or None to draw them within ±`max_cfo_rad`.
        tap_powers: The mean power of each user's taps, (users, taps). The default is 1 / taps.

    >>> Uplink(users=10, antennas=40).draw_training(np.random.default_rng(0), 3, snr_db=0).received.shape
    (3, 500, 40)
    """

    users: int
    antennas: int
    taps: int = 5
    pilot_length: int = 500
    slot_length: int | None = None
    cfo_rad: float | None = None
    max_cfo_rad: float = np.pi / 2500
    tap_powers: tuple[tuple[float, ...], ...] | None = None
    precision: Precision = "double"

    def __post_init__(self) -> None:
        require_counts(users=self.users, antennas=self.antennas, taps=self.taps, pilot_length=self.pilot_length)
        try:
            count_blocks(self.users, self.taps, self.pilot_length)
        except ValueError as error:
            raise ValueError(f"pilot_length: {error}") from None
        if self.slot_length is not None:
            require_counts(self.period + 2 * self.taps - 1, slot_length=self.slot_length)
        require(self.max_cfo_rad >= 0, f"max_cfo_rad must be at least 0, not {self.max_cfo_rad}")
        name, largest = ("max_cfo_rad", self.max_cfo_rad) if self.cfo_rad is None else ("cfo_rad", self.cfo_rad)
        limit = np.pi / self.period
        require(abs(largest) < limit, f"{name} ({largest:g}) must lie within ±pi / (users × taps) = {limit:g}")
        if self.tap_powers is not None:
            sizes = [np.size(row) for row in self.tap_powers]
            require(sizes == [self.taps] * self.users, f"tap_powers must be {self.users} rows of {self.taps} taps")
            usable = np.isfinite(self.profile).all() and self.profile.min() >= 0 and self.profile.any(axis=1).all()
            require(usable, "tap_powers must be finite and at least 0, with some power for every user")
        require_precision(self.precision)

    @property
    def period(self) -> int:
        """KL, the samples of one pilot block."""
        return self.users * self.taps

    @property
    def blocks(self) -> int:
        """B, the blocks of the CFO pilot."""
        return self.pilot_length // self.period

    @property
    def profile(self) -> RealArray:
        """The mean power of each tap, (users, taps)."""
        shape = (self.users, self.taps)
        return np.full(shape, 1 / self.taps) if self.tap_powers is None else np.reshape(self.tap_powers, shape)

    @property
    def slot_samples(self) -> int:
        """N_u: one pilot block, a preamble, the data and a postamble."""
        return self.slot_length or self.pilot_length

    @property
    def data_times(self) -> IntArray:
        """The samples of a data slot at which its N_D symbols are sent, (symbols,)."""
        require_counts(self.period + 2 * self.taps - 1, slot_length=self.slot_samples)
        return np.arange(self.period + self.taps - 1, self.slot_samples - self.taps + 1)

    @property
    def frame_bytes(self) -> int:
        """Roughly the working memory that drawing and receiving one slot takes."""
        return 16 * 3 * (max(self.pilot_length, self.slot_samples) + self.period) * (self.antennas + self.period)

    def draw_cfo(self, rng: np.random.Generator, frames: int) -> RealArray:
        """CFOs in radians a sample, (frames, users)."""
        require_counts(frames=frames)
        drawn = rng.uniform(-self.max_cfo_rad, self.max_cfo_rad, (frames, self.users))
        return drawn if self.cfo_rad is None else np.full_like(drawn, self.cfo_rad)

    def draw_training(self, rng: np.random.Generator, frames: int, snr_db: float) -> Slots:
        """Slots for CFO estimation, which hold the pilots (6)."""
        cfo = self.draw_cfo(rng, frames)
        pilots = impulse_pilots(self.users, self.taps, self.pilot_length).astype(COMPLEX[self.precision])
        return self._send(rng, np.broadcast_to(pilots, (frames, *pilots.shape)), cfo, snr_db)

    def draw_data(self, rng: np.random.Generator, cfo: RealArray, snr_db: float) -> Slots:
        """Data slots on fresh channels: the pilots (27), then Gaussian symbols, also in preamble and postamble.

        Args:
            cfo: What is left of the CFOs after any compensation, in radians a sample, (frames, users).
        """
        cfo = np.asarray(cfo, float)
        require(cfo.shape[1:] == (self.users,), f"cfo must be shaped (frames, {self.users}), not {cfo.shape}")
        require(cfo.size and np.isfinite(cfo).all(), "cfo is empty or contains NaN or infinity")
        samples = self.data_times[-1] + self.taps
        sent = complex_normal(rng, (*cfo.shape, samples), dtype=COMPLEX[self.precision])
        sent[..., : self.period] = impulse_pilots(self.users, self.taps, self.period)
        return self._send(rng, sent, cfo, snr_db)

    def _send(self, rng: np.random.Generator, sent: ComplexArray, cfo: RealArray, snr_db: float) -> Slots:
        require_snr(snr_db)
        channels = complex_normal(rng, (*cfo.shape, self.taps, self.antennas), dtype=sent.dtype)
        channels *= np.sqrt(self.profile)[..., None]
        noise = complex_normal(rng, (len(cfo), sent.shape[-1], self.antennas), from_db(-snr_db), sent.dtype)
        return Slots(sent, cfo, channels, noise)
