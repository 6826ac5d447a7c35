"""FS-Time-Div-I and II: baselines in which each user first sends a short sequence alone. Zhang et al., Fig. 5."""

import numpy as np

from cfolab.cp_ofdm.single_user import search_cfo
from cfolab.cp_ofdm.training import pilot_basis, pilot_matrix
from cfolab.cp_ofdm.uplink import Frames
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, column_products, complex_normal
from cfolab.signals.checks import require
from cfolab.signals.linear_array import beam_angles, beam_window, beamform
from cfolab.signals.pilots import random_qpsk
from cfolab.signals.rotation import rotation


def draw_slots(rng: np.random.Generator, frames: Frames, length: int) -> tuple[ComplexArray, ComplexArray]:
    """Each user's own slot through the frames' channels and CFOs.

    Returns:
        The received slots, (frames, users, length, antennas), and their pilots, (frames, users, length).
    """
    taps, dtype = frames.channels.shape[-2], frames.channels.dtype
    require(length > taps, f"slot_samples ({length}) must exceed taps ({taps})")
    pilots = random_qpsk(rng, (*frames.cfo.shape, length), dtype)
    ramp = rotation(frames.cfo, np.arange(length), frames.pilots.shape[-1], dtype)
    slots = (ramp[..., None] * pilot_matrix(pilots, taps)) @ frames.channels
    return slots + complex_normal(rng, slots.shape, frames.noise_variance, dtype), pilots


def estimate_from_slots(slots: ComplexArray, pilots: ComplexArray, taps: int, subcarriers: int) -> RealArray:
    """FS-Time-Div-I: each user's CFO in spacings, (..., users), from its own slot as `draw_slots` gives it."""
    basis = pilot_basis(pilots, taps)
    return search_cfo(slots, basis @ adjoint(basis), subcarriers)


def find_windows(slots: ComplexArray, spread_deg: float, beams: int) -> BoolArray:
    """The window of beams that holds most of each slot: (..., users, length, antennas) to (..., users, beams).

    The paper integrates over the angle, which is a mean over the window's beams. A sum would favour broadside, where
    a window has more beams, and so more noise.
    """
    windows = beam_window(beam_angles(beams), spread_deg, beams)
    beamformed = beamform(slots, beams)
    mean_power = column_products(beamformed, beamformed) @ windows.T / windows.sum(axis=-1)
    return windows[mean_power.argmax(axis=-1)]


def estimate_in_windows(beams: ComplexArray, pilots: ComplexArray, taps: int, windows: BoolArray) -> RealArray:
    """FS-Time-Div-II: each user's CFO in spacings, (..., users), from the shared training block within its window.

    Args:
        beams: Beamformed training block, (..., samples, beams).
        pilots: In FFT order, (..., users, subcarriers).
        windows: From `find_windows`, (..., users, beams).
    """
    inside_first = np.argsort(~windows, axis=-1, kind="stable")[..., : windows.sum(axis=-1).max()]
    own = np.take_along_axis(beams[..., None, :, :], inside_first[..., None, :], axis=-1)
    own *= np.take_along_axis(windows, inside_first, axis=-1)[..., None, :]
    return estimate_from_slots(own, pilots, taps, beams.shape[-2])
