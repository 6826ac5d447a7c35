"""Ideal baselines: the same frames with no CFO."""

from dataclasses import replace

import numpy as np

from cfolab.cp_ofdm.detection import mrc, synchronous_zf
from cfolab.cp_ofdm.training import joint_channels
from cfolab.cp_ofdm.uplink import Frames
from cfolab.signals.arrays import ComplexArray


def without_cfo(frames: Frames) -> Frames:
    """The same channels, symbols and noise from perfectly synchronised users. The others take this."""
    return replace(frames, cfo=np.zeros_like(frames.cfo))


def perfect_zf(synchronised: Frames) -> ComplexArray:
    """Sync-Perfect-ZF: the data equalised by zero forcing with the true channels, (frames, users, subcarriers)."""
    return synchronous_zf(synchronised.data, synchronised.channels)


def perfect_mrc(synchronised: Frames) -> ComplexArray:
    """Sync-Perfect-MRC: the data after maximum-ratio combining with the true channels, (frames, users, subcarriers)."""
    return mrc(synchronised.data, synchronised.channels, synchronised.cfo, synchronised.prefix)


def estimated_zf(synchronised: Frames) -> ComplexArray:
    """Sync-Ch-Est-ZF: as `perfect_zf`, (frames, users, subcarriers), with joint least-squares channel estimates."""
    taps = synchronised.channels.shape[-2]
    channels = joint_channels(synchronised.training, synchronised.pilots, synchronised.cfo, taps)
    return synchronous_zf(synchronised.data, channels)
