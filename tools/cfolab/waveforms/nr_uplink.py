"""Simulated NR uplink slots, made in the time domain, so that leakage between subcarriers and symbols is real."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, complex_normal, from_db, phasor
from cfolab.signals.cdl_tables import TABLES
from cfolab.signals.checks import require
from cfolab.signals.constellations import modulate, qam_side
from cfolab.signals.rotation import rotation
from cfolab.waveforms.allocation import SLOT_SYMBOLS
from cfolab.waveforms.nr import Pusch

_PROFILE = TABLES["CDL-C"]  # its delays and powers are also those of TDL-C
_EARLY = 8  # windows open this part of a prefix early, for users who arrive early


@dataclass(frozen=True)
class Slots:
    """A batch of slots, what `cfolab.estimate_symbols` needs for them, and the truth.

    Attributes:
        samples, noiseless: From the slot's first prefix, (slots, samples, antennas).
        pilots: In FFT order, (users, DM-RS symbols, fft).
        windows: The sample at which to open each FFT window, (14,). `starts` are those of the DM-RS symbols.
        unknown: The subcarriers of the DM-RS symbols that carry data, (fft,).
        cfo: (slots, users), in subcarrier spacings.
        symbols: The numbers of the QAM points, (slots, users, 14, fft), of which those in `data_mask` were sent.
    """

    samples: ComplexArray
    noiseless: ComplexArray
    pilots: ComplexArray
    starts: IntArray
    windows: IntArray
    taps: int
    unknown: BoolArray
    cfo: RealArray
    symbols: IntArray
    noise_variance: float


@dataclass(frozen=True, kw_only=True)
class NrUplink(Pusch):
    """A user on each port, through TDL-C channels of TR 38.901 that fade independently at each antenna.

    Attributes:
        timing_error_ns: Each user arrives early or late by up to this.
        doppler_hz: The largest Doppler shift of Jakes' spectrum.
        max_cfo_hz: CFOs are uniform within ± this.
        louder_db: The first half of the users are this much louder than the rest.

    >>> uplink = NrUplink(subcarrier_spacing_khz=30, prbs=6, ports=(0, 2), scrambling_id=1, antennas=2)
    >>> uplink.draw(np.random.default_rng(0), 3, snr_db=10).samples.shape
    (3, 1920, 2)
    """

    antennas: int = 8
    delay_spread_ns: float = 200.0
    timing_error_ns: float = 130.0
    doppler_hz: float = 0.0
    max_cfo_hz: float = 500.0
    louder_db: float = 0.0
    qam_order: int = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        qam_side(self.qam_order)
        require(self.antennas >= 1, f"antennas must be at least 1, not {self.antennas}")
        for key in ("delay_spread_ns", "timing_error_ns", "doppler_hz", "max_cfo_hz"):
            require(getattr(self, key) >= 0, f"{key} must be at least 0, not {getattr(self, key)}")
        require(self.doppler_hz <= self.spacing_hz, "doppler_hz must be below the subcarrier spacing")

    @property
    def frame_bytes(self) -> int:
        """Roughly the working memory that drawing and receiving one slot takes."""
        return 16 * self.slot_samples(self.usual_fft) * 4 * (self.antennas + len(self.ports))

    def draw(
        self, rng: np.random.Generator, frames: int, snr_db: float, slot: int = 0, cfo: RealArray | None = None
    ) -> Slots:
        """Slots at `usual_fft`. SNR is a quiet user's mean data power over the noise, on a subcarrier and antenna.

        Args:
            cfo: In subcarrier spacings, (users,), in place of random ones.
        """
        fft, users = self.usual_fft, len(self.ports)
        drawn = rng.uniform(-self.max_cfo_hz, self.max_cfo_hz, (frames, users)) / self.spacing_hz
        cfo = drawn if cfo is None else np.broadcast_to(cfo, drawn.shape)
        symbols = rng.integers(self.qam_order, size=(frames, users, SLOT_SYMBOLS, fft), dtype=np.uint16)
        pilots = self.pilots(fft, slot)
        grid = modulate(symbols, self.qam_order) * self.data_mask(fft) * self.carrier_phases(slot)[:, None]
        grid[:, :, self.dmrs_symbols] += pilots
        grid[:, : users // 2] *= from_db(self.louder_db / 2)

        prefixes = self.prefixes(fft, slot)
        waves = scipy.fft.ifft(grid, norm="ortho")
        sent = np.concatenate([waves[:, :, n, np.arange(-prefix, fft)] for n, prefix in enumerate(prefixes)], axis=-1)
        noiseless = np.stack([self._propagate(rng, *frame) for frame in zip(sent, cfo, strict=True)])
        variance, taps = from_db(-snr_db), int(prefixes.min())
        samples = noiseless + complex_normal(rng, noiseless.shape, variance)
        windows = self.symbol_starts(fft, slot) - taps // _EARLY
        unknown = self.data_mask(fft)[self.dmrs_symbols if len(self.hops) > 1 else self.dmrs_symbols[0]]
        starts = windows[self.dmrs_symbols]
        return Slots(samples, noiseless, pilots, starts, windows, taps, unknown, cfo, symbols, variance)

    def _propagate(self, rng: np.random.Generator, sent: ComplexArray, cfo: RealArray) -> ComplexArray:
        """One slot's signals, (users, samples), as the antennas receive them, (samples, antennas)."""
        (users, samples), fft = sent.shape, self.usual_fft
        size, time = scipy.fft.next_fast_len(samples + fft // 2), np.arange(samples)
        frequency_ghz = scipy.fft.fftfreq(size, 1e9 / (fft * self.spacing_hz))
        powers = 10 ** (np.array(_PROFILE.powers_db) / 10)
        paths = phasor(-2 * np.pi * np.outer(_PROFILE.delays, self.delay_spread_ns * frequency_ghz))
        timing_ns = rng.uniform(-self.timing_error_ns, self.timing_error_ns, users)
        spectra = scipy.fft.fft(sent, size) * phasor(-2 * np.pi * np.outer(timing_ns, frequency_ghz))

        # Jakes' spectrum as a few lines, which is exact over a slot if they outnumber its radians of Doppler.
        turn = 2 * np.pi * self.doppler_hz * samples / (fft * self.spacing_hz)
        lines = 3 + int(turn) if turn else 1
        shifts = self.doppler_hz / self.spacing_hz * np.cos(np.pi * (np.arange(lines) + 0.5) / lines)
        received = np.zeros((self.antennas, samples), complex)
        for shift in shifts:
            gains = complex_normal(rng, (users, self.antennas, len(powers))) * np.sqrt(powers / powers.sum() / lines)
            faded = scipy.fft.ifft(gains @ paths * spectra[:, None], overwrite_x=True)[..., :samples]
            received += np.einsum("uas,us->as", faded, rotation(cfo + shift, time, fft))
        return received.T
