"""The array uplink under conditions that the papers leave out."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import COMPLEX, ComplexArray, RealArray, complex_normal
from cfolab.signals.cdl import cdl
from cfolab.signals.cdl_tables import TABLES
from cfolab.signals.checks import require

CHANNELS = ("one-ring", "independent", *TABLES)


@dataclass(frozen=True, kw_only=True)
class FieldUplink(Uplink):
    """`Uplink` with standard channels, unequal powers and an imperfect array.

    Attributes:
        channel: `one-ring`, `CDL-A` to `CDL-E`, or `independent` fading at each antenna, which has no geometry.
            A CDL channel has the RMS angular spread of a ring of ±`spread_deg`, and is longer than `taps`; the
            prefix is taken to cover it.
        rms_delay_samples: The delay spread of a CDL channel.
        power_spread_db: The users' powers are evenly spaced over this range about 0 dB, in random order.
        gain_error_db: The standard deviation of each antenna's gain, drawn afresh in each frame.
        phase_error_deg: That of its phase.
    """

    channel: str = "one-ring"
    rms_delay_samples: float = 0.7
    power_spread_db: float = 0.0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.channel in CHANNELS, f"channel must be one of {', '.join(CHANNELS)}, not {self.channel!r}")
        require(self.channel == "one-ring" or self.side_cluster_db is None, "side_cluster_db needs channel: one-ring")
        for name in ("rms_delay_samples", "power_spread_db", "gain_error_db", "phase_error_deg"):
            require(getattr(self, name) >= 0, f"{name} cannot be negative")

    def draw_channels(self, rng: np.random.Generator, aoa_deg: RealArray) -> ComplexArray:
        """As `Uplink.draw_channels`, (frames, users, taps, antennas), with the users' powers and the array's errors."""
        dtype, frames = COMPLEX[self.precision], len(aoa_deg)
        if self.channel == "one-ring":
            channels = super().draw_channels(rng, aoa_deg)
        elif self.channel == "independent":
            channels = complex_normal(rng, (*aoa_deg.shape, self.taps, self.antennas), 1 / self.taps, dtype)
        else:
            longest = self.rms_delay_samples * max(TABLES[self.channel].delays)
            channels = cdl(
                rng,
                self.channel,
                aoa_deg,
                rms_angle_deg=self.spread_deg / np.sqrt(3),
                rms_delay_samples=self.rms_delay_samples,
                taps=min(max(int(longest) + 9, self.taps), self.subcarriers),  # the pulse dies within six samples
                antennas=self.antennas,
                dtype=dtype,
            )
        ranks = rng.permuted(np.tile(np.arange(self.users), (frames, 1)), axis=1)
        power_db = self.power_spread_db * (ranks - (self.users - 1) / 2) / max(self.users - 1, 1)
        gain_db, phase_deg = rng.standard_normal((2, frames, 1, 1, self.antennas))
        channels *= 10 ** (power_db[..., None, None] / 20)
        channels *= 10 ** (self.gain_error_db * gain_db / 20) * np.exp(
            1j * np.radians(self.phase_error_deg * phase_deg)
        )
        return channels
