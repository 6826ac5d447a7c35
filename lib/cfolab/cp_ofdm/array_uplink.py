"""The array uplink on other arrays than a calibrated line, with guard bands and paths between the samples."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.signals.arrays import COMPLEX, BoolArray, ComplexArray, RealArray, complex_normal, from_db, phasor
from cfolab.signals.checks import require, require_counts
from cfolab.signals.layouts import layout

FADINGS = ("ring", "independent", "line of sight", "one spot")
_ELEVATION_DEG = 30.0  # users' mean elevations are uniform within ± this
_SHADOWING_DB = 4.0  # the standard deviation of a user's power from site to site
_DIRECT_DB = 10.0  # the line of sight over the rest


@dataclass(frozen=True)
class ArrayFrames(Frames):
    """`Frames` with `covariances`: each user's E[h h^H] summed over delay, (frames, users, antennas, antennas)."""

    covariances: ComplexArray = field(kw_only=True)


@dataclass(frozen=True, kw_only=True)
class ArrayUplink(Uplink):
    """`Uplink` with a choice of array, of fading over it, and of delays.

    Attributes:
        array: One of `signals.layouts.ARRAYS`. `shuffled` is a line with its cables in random order, and
            `unknown phases` one whose antennas each add a random phase.
        fading: `ring` has `rays` rays within ±`spread_deg` in azimuth and elevation, which fade independently at
            each port and site. `independent` has no geometry. `line of sight` adds one ray 10 dB above that.
            `one spot` gives all users the same channel.
        most_paths: None for `taps` equal taps. Otherwise each user has from one to this many equal paths, at delays
            uniform within `delays_samples`.
        used_subcarriers: Only this many around DC, without DC itself, carry pilots and pass the channel.
        frames_in_place: For this many frames in a row the users stay where they are, and only fade.

    >>> ArrayUplink(users=2, antennas=16, array="planar").draw(np.random.default_rng(0), 3, 10).covariances.shape
    (3, 2, 16, 16)
    """

    array: str = "line"
    fading: str = "ring"
    most_paths: int | None = None
    delays_samples: tuple[float, float] = (3.0, 5.0)
    used_subcarriers: int | None = None
    frames_in_place: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        layout(self.array, self.antennas)
        require(self.fading in FADINGS, f"fading must be one of {', '.join(FADINGS)}, not {self.fading!r}")
        require(self.side_cluster_db is None, "side_cluster_db is a setting of Uplink, not of ArrayUplink")
        require_counts(frames_in_place=self.frames_in_place)
        if self.most_paths is not None:
            require_counts(most_paths=self.most_paths)
            earliest, latest = self.delays_samples
            require(0 <= earliest <= latest <= self.prefix, f"delays_samples must rise within 0 to {self.prefix}")
        if self.used_subcarriers is not None:
            require_counts(used_subcarriers=self.used_subcarriers)
            require(self.used_subcarriers < self.subcarriers, "used_subcarriers must be below subcarriers, or None")

    @property
    def positions(self) -> RealArray:
        """Where the antennas are meant to be, in wavelengths, (antennas, 2)."""
        return layout(self.array, self.antennas)[0]

    @property
    def used(self) -> BoolArray:
        """Which subcarriers carry anything, in FFT order, (subcarriers,)."""
        if self.used_subcarriers is None:
            return np.ones(self.subcarriers, bool)
        number = np.fft.fftfreq(self.subcarriers, 1 / self.subcarriers).round()
        return (number != 0) & (-self.used_subcarriers / 2 <= number + 0.5) & (number <= self.used_subcarriers / 2)

    @property
    def frame_bytes(self) -> int:
        """Roughly the working memory that drawing and receiving one frame takes."""
        return super().frame_bytes + 64 * self.users * self.antennas * (self.antennas + self.subcarriers + self.rays)

    def draw(self, rng: np.random.Generator, frames: int, snr_db: float) -> ArrayFrames:
        """Draw frames with fresh pilots. With paths or guard bands, the channels are `subcarriers` taps long."""
        plain = Uplink(**{item.name: getattr(self, item.name) for item in fields(Uplink)})
        drawn = replace(plain, rays=1).draw(rng, frames, snr_db)
        places = [
            self._draw_place(rng, drawn.aoa_deg[first], min(self.frames_in_place, frames - first))
            for first in range(0, frames, self.frames_in_place)
        ]
        aoa_deg, channels, covariances = map(np.concatenate, zip(*places, strict=True))
        changed: dict[str, Any] = {
            "pilots": drawn.pilots * self.used,
            "channels": channels.astype(COMPLEX[self.precision]),
            "aoa_deg": aoa_deg,
        }
        kept = {item.name: getattr(drawn, item.name) for item in fields(Frames)}
        return ArrayFrames(**(kept | changed), covariances=covariances)

    def _draw_place(
        self, rng: np.random.Generator, aoa_deg: RealArray, frames: int
    ) -> tuple[RealArray, ComplexArray, ComplexArray]:
        """The angles, channels and covariances of several frames of users who stay in place."""
        rays = self._draw_rays(rng, aoa_deg)
        pulses = self._draw_pulses(rng)
        gains = complex_normal(rng, (frames, self.users, pulses.shape[-1], rays.shape[-2]))
        channels = pulses @ (gains @ rays)
        covariances = rays.mT @ rays.conj()
        if self.fading == "one spot":
            channels[:] = channels[:, :1]
        return np.tile(aoa_deg, (frames, 1)), channels, np.tile(covariances, (frames, 1, 1, 1))

    def _draw_rays(self, rng: np.random.Generator, aoa_deg: RealArray) -> ComplexArray:
        """What each independently fading ray leaves on the array, (users, rays, antennas), of unit total power."""
        scattered = np.tile(np.eye(self.antennas), (self.users, 1, 1))
        if self.fading in ("independent", "one spot"):
            return scattered
        if self.fading == "ring":
            rays = self._draw_ring(rng, aoa_deg, self.rays)
        else:
            direct = from_db(_DIRECT_DB)
            rays = np.concatenate([direct**0.5 * self._draw_ring(rng, aoa_deg, 1), scattered], axis=1)
            rays /= (1 + direct) ** 0.5
        if self.array == "shuffled":
            return rays[..., rng.permutation(self.antennas)]
        if self.array == "unknown phases":
            return rays * phasor(rng.uniform(0, 2 * np.pi, self.antennas))
        return rays

    def _draw_ring(self, rng: np.random.Generator, aoa_deg: RealArray, count: int) -> ComplexArray:
        """`count` rays for each site and port. Each site sees a user from its own angle and at its own power."""
        positions, site, port = layout(self.array, self.antennas)
        sites = site.max() + 1
        azimuth, gain = aoa_deg[:, None], np.ones((self.users, 1))
        if sites > 1:
            azimuth = rng.uniform(np.min(self.sectors_deg), np.max(self.sectors_deg), (self.users, sites))
            gain = 10 ** (_SHADOWING_DB * rng.standard_normal((self.users, sites)) / 20)
            gain /= np.sqrt(np.mean(gain**2, axis=-1, keepdims=True))
        elevation = rng.uniform(-_ELEVATION_DEG, _ELEVATION_DEG, (self.users, 1))
        offsets = rng.uniform(-self.spread_deg, self.spread_deg, (2, self.users, count, sites))
        across = np.cos(np.radians(azimuth[:, None] + offsets[0]))[..., site]
        upward = np.sin(np.radians(elevation[:, None] + offsets[1]))[..., site]
        if positions[:, 1].any():  # a line cannot see elevation, and its angle is measured from its own axis
            across *= np.sqrt(1 - upward**2)
        steering = phasor(-2 * np.pi * (across * positions[:, 0] + upward * positions[:, 1]))
        steering *= gain[:, None, site] / np.sqrt(count)
        group = site + sites * port
        return np.concatenate([steering * (group == number) for number in np.unique(group)], axis=1)

    def _draw_pulses(self, rng: np.random.Generator) -> ComplexArray:
        """What each independently fading path leaves in the taps, (users, taps, paths), of unit total power."""
        if self.most_paths is None:
            delays: RealArray = np.tile(np.arange(self.taps), (self.users, 1))
            present = np.ones(delays.shape, bool)
            if self.used_subcarriers is None:
                return np.eye(self.taps) / np.sqrt(self.taps)
        else:
            delays = rng.uniform(*self.delays_samples, (self.users, self.most_paths))
            present = np.arange(self.most_paths) <= rng.integers(self.most_paths, size=(self.users, 1))
        response = phasor(-2 * np.pi * np.fft.fftfreq(self.subcarriers)[:, None] * delays[:, None])
        response *= self.used[:, None] / np.sqrt(self.used.mean())
        return np.fft.ifft(response, axis=1) * (present / np.sqrt(present.sum(axis=-1, keepdims=True)))[:, None]
