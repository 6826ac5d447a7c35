"""Decision-directed phase tracking after the equaliser. Not in the paper."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, phasor
from cfolab.signals.checks import as_signal
from cfolab.signals.constellations import decide, modulate


def track_phase(equalised: ArrayLike, qam_order: int = 4) -> ComplexArray:
    """Remove the phase that a residual CFO builds up, user by user and block by block.

    Each block is decided under the phase of the block before, and its own phase is measured against those
    decisions. The rotation between blocks must be well inside a decision region: under 45° for 4-QAM.

    Args:
        equalised: From `detection.equalise`, starting at the block after the pilots,
            (..., blocks, users, subcarriers).

    Returns:
        The same symbols, rotated back.
    """
    equalised = as_signal("equalised", equalised, "blocks", "users", "subcarriers")
    tracked = np.empty_like(equalised)
    back = np.ones((*equalised.shape[:-3], equalised.shape[-2], 1), equalised.dtype)
    for number in range(equalised.shape[-3]):
        block = equalised[..., number, :, :]
        decided = modulate(decide(block * back, qam_order), qam_order, block.dtype)
        back = phasor(np.angle((decided * block.conj()).sum(axis=-1, keepdims=True)), block.dtype)
        tracked[..., number, :, :] = block * back
    return tracked
