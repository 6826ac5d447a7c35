"""The array uplink under conditions that the papers leave out."""

from dataclasses import dataclass, replace

import numpy as np

from cfolab.cp_ofdm.impairments import ImpairedFrames, jakes_weights, wiener_phase
from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.signals.arrays import COMPLEX, ComplexArray, RealArray, complex_normal, delayed, phasor
from cfolab.signals.cdl import cdl
from cfolab.signals.cdl_tables import TABLES
from cfolab.signals.checks import require, require_counts

CHANNELS = ("one-ring", "independent", *TABLES)
_IMPAIRMENTS = ("linewidth_spacings", "doppler_spacings", "max_delay_samples", "adc_bits", "iq_image_db")
_MOST_BITS = 16


@dataclass(frozen=True, kw_only=True)
class FieldUplink(Uplink):
    """`Uplink` with standard channels, unequal powers, an imperfect array and impaired radios.

    The last five attributes are the impairments. Each has random numbers of its own, so switching it on leaves the
    pilots, CFOs, noise and fading of every frame as they were. A Doppler spread draws the gains afresh.

    Attributes:
        channel: `one-ring`, `CDL-A` to `CDL-E`, or `independent` fading at each antenna, which has no geometry.
            A CDL channel has the RMS angular spread of a ring of ±`spread_deg`, and is longer than `taps`; the
            prefix is taken to cover it.
        rms_delay_samples: The delay spread of a CDL channel.
        power_spread_db: The users' powers are evenly spaced over this range about 0 dB, in random order.
        gain_error_db: The standard deviation of each antenna's gain, drawn afresh in each frame.
        phase_error_deg: That of its phase.
        linewidth_spacings: The full 3 dB width of each user's free-running oscillator, in subcarrier spacings. Its
            phase is a random walk, whose variance grows by 2π times this in a symbol.
        doppler_spacings: The largest Doppler shift. Every ray fades with Jakes' spectrum, even a line of sight.
        max_delay_samples: Each user is late by a whole number of samples, uniform from 0 to this. Its channel then
            reaches beyond `taps`; the prefix is taken to cover it.
        adc_bits: The resolution of each antenna's uniform converters for I and Q, after ideal gain control.
        iq_image_db: The power of the mirror image that each antenna's mixer adds, over that of its input, such as
            -30. The image's phase is drawn for each antenna and frame.
    """

    channel: str = "one-ring"
    rms_delay_samples: float = 0.7
    power_spread_db: float = 0.0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    linewidth_spacings: float = 0.0
    doppler_spacings: float = 0.0
    max_delay_samples: int = 0
    adc_bits: int | None = None
    iq_image_db: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.channel in CHANNELS, f"channel must be one of {', '.join(CHANNELS)}, not {self.channel!r}")
        require(self.channel == "one-ring" or self.side_cluster_db is None, "side_cluster_db needs channel: one-ring")
        for name in ("rms_delay_samples", "power_spread_db", "gain_error_db", "phase_error_deg"):
            require(getattr(self, name) >= 0, f"{name} cannot be negative")
        for name in ("linewidth_spacings", "doppler_spacings"):
            value = getattr(self, name)
            require(0 <= value <= 1, f"{name} must lie within 0 to 1 subcarrier spacings, not {value}")
        require_counts(0, max_delay_samples=self.max_delay_samples)
        room = self.subcarriers - self.taps
        require(self.max_delay_samples < room, f"max_delay_samples must be below subcarriers - taps, which is {room}")
        require(
            self.adc_bits is None or (self.adc_bits in range(1, _MOST_BITS + 1) and self.adc_bits is not True),
            f"adc_bits must be 1 to {_MOST_BITS}, or None for ideal converters, not {self.adc_bits}",
        )
        require(
            self.iq_image_db is None or self.iq_image_db < 0,
            f"iq_image_db must be negative or None, not {self.iq_image_db}: for 30 dB of image rejection, give -30",
        )

    def draw(self, rng: np.random.Generator, frames: int, snr_db: float) -> Frames:
        """As `Uplink.draw`. The SNR is that before the mixers and converters."""
        if not any(getattr(self, name) for name in _IMPAIRMENTS):
            return super().draw(rng, frames, snr_db)
        # The channels that a user fades into must share its gains, so those are applied to all of them at the end.
        unscaled = replace(self, power_spread_db=0, gain_error_db=0, phase_error_deg=0)
        source = unscaled if self.doppler_spacings else self
        drawn = Uplink.draw(source, rng, frames, snr_db)
        oscillators, motion, clocks, mixers = np.random.default_rng(drawn.noise_seed).spawn(4)
        samples, users = 2 * self.subcarriers + self.prefix, (frames, self.users)

        fading = jakes_weights(samples, self.doppler_spacings / self.subcarriers)
        changes = [
            source.draw_channels(stream, drawn.aoa_deg) + self._side_clusters(stream, drawn.aoa_deg)
            for stream in motion.spawn(len(fading) - 1)
        ]
        channels = np.stack([drawn.channels, *changes])
        if self.doppler_spacings:
            channels = self._with_gains(motion, channels)
        delays = (clocks.random((1, *users)) * (self.max_delay_samples + 1)).astype(int)
        channels = delayed(channels, delays, self.max_delay_samples)

        image_amplitude = 0 if self.iq_image_db is None else 10 ** (self.iq_image_db / 20)
        return ImpairedFrames(
            **vars(drawn) | {"channels": channels[0]},
            changes=channels[1:],
            fading=fading,
            phase_noise=wiener_phase(oscillators, (*users, samples), self.linewidth_spacings / self.subcarriers),
            image=image_amplitude * phasor(mixers.uniform(0, 2 * np.pi, (frames, 1, self.antennas))),
            adc_bits=self.adc_bits,
        )

    def draw_channels(self, rng: np.random.Generator, aoa_deg: RealArray) -> ComplexArray:
        """As `Uplink.draw_channels`, (frames, users, taps, antennas), with the users' powers and the array's errors."""
        dtype = COMPLEX[self.precision]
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
        return self._with_gains(rng, channels)

    def _with_gains(self, rng: np.random.Generator, channels: ComplexArray) -> ComplexArray:
        """Scale channels, (..., frames, users, taps, antennas), by the users' powers and the array's errors."""
        frames = channels.shape[-4]
        ranks = rng.permuted(np.tile(np.arange(self.users), (frames, 1)), axis=1)
        power_db = self.power_spread_db * (ranks - (self.users - 1) / 2) / max(self.users - 1, 1)
        gain_db, phase_deg = rng.standard_normal((2, frames, 1, 1, self.antennas))
        channels *= 10 ** (power_db[..., None, None] / 20)
        turn = np.exp(1j * np.radians(self.phase_error_deg * phase_deg))
        channels *= 10 ** (self.gain_error_db * gain_db / 20) * turn
        return channels
