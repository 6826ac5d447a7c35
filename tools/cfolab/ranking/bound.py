"""The tightest Cramér-Rao bound that we can work out for an uplink's frames."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from cfolab.cp_ofdm.array_uplink import ArrayFrames, ArrayUplink
from cfolab.cp_ofdm.bounds import known_covariance_bound
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.signals.arrays import ComplexArray, RealArray, energy
from cfolab.signals.fading import ring_covariance
from cfolab.waveforms.nr_uplink import NrUplink

IMPAIRMENTS = {
    "linewidth_spacings": "phase noise",
    "doppler_spacings": "Doppler spread",
    "max_delay_samples": "timing offsets",
    "adc_bits": "quantisation",
    "iq_image_db": "I/Q imbalance",
}


def bound_of(uplink: Uplink, frames: Frames) -> tuple[str, RealArray]:
    """The bound's name, and its value for each frame and user.

    `CRB` knows each user's covariance. Where the simulator cannot give that, `CRB, each user alone` is the looser
    bound of a receiver that hears no other user, and knows the channel but for its phase.
    """
    covariances = _covariances(uplink, frames)
    if covariances is not None:
        known = KnownSignal.of(frames.pilots, uplink.taps)
        return "CRB", known_covariance_bound(known, frames.cfo, covariances, frames.noise_variance)
    known = KnownSignal.of(frames.pilots, frames.channels.shape[-2])
    powers = energy(known.matrices @ frames.channels)
    centre = (powers @ known.phase / powers.sum(axis=-1))[..., None]
    return "CRB, each user alone", frames.noise_variance / (2 * np.vecdot(powers, (known.phase - centre) ** 2))


def ignoring(uplinks: Iterable[object]) -> str:
    """What a bound's name must add, since it knows none of the impairments that any of these uplinks has.

    >>> "CRB" + ignoring([FieldUplink(users=1, adc_bits=4)])
    'CRB, ignoring quantisation'
    """
    found: list[str] = []
    for uplink in uplinks:
        if isinstance(uplink, FieldUplink):
            found += [words for name, words in IMPAIRMENTS.items() if getattr(uplink, name)]
        elif isinstance(uplink, NrUplink) and uplink.doppler_hz:
            found.append(IMPAIRMENTS["doppler_spacings"])
    ignored = list(dict.fromkeys(found))
    if len(ignored) > 2:
        return ", ignoring impairments"  # a legend has no room for their names
    return f", ignoring {' and '.join(ignored)}" if ignored else ""


def _covariances(uplink: Uplink, frames: Frames) -> ComplexArray | None:
    """Each user's covariance over the antennas, if its taps are independent, equal and Gaussian."""
    if isinstance(uplink, ArrayUplink) and isinstance(frames, ArrayFrames):
        is_plain = uplink.most_paths is None and uplink.used_subcarriers is None
        return frames.covariances if is_plain and uplink.fading in ("ring", "independent") else None
    if type(uplink) not in (Uplink, FieldUplink) or uplink.side_cluster_db is not None:
        return None
    field = FieldUplink(**asdict(uplink))
    if field.power_spread_db or field.gain_error_db or field.phase_error_deg:
        return None
    if field.channel == "independent":
        return np.eye(field.antennas, dtype=complex)
    return ring_covariance(frames.aoa_deg, field.spread_deg, field.antennas) if field.channel == "one-ring" else None
