"""The rate (40) and the terms of Table I, measured on simulated data slots with the truth in hand.

Both rest on means across slots, so they take a batch, and a few dozen slots keep the rate's bias negligible.
"""

from dataclasses import replace

import numpy as np

from cfolab.signals.arrays import ComplexArray, RealArray, energy, phasor, power
from cfolab.signals.checks import require, require_counts
from cfolab.single_carrier import tr_mrc
from cfolab.single_carrier.uplink import Slots, Uplink


def rate(uplink: Uplink, slots: Slots, user: int = 0) -> RealArray:
    """One user's rate (38), (40) in bits per channel use, as a value for each slot, (frames,).

    The values are jackknife pseudo-values: their mean is the rate without its first-order bias, and their
    scatter gives its interval.
    """
    gain, symbols = _truth(uplink, slots, user)
    output = _output(uplink, slots, slots, user).astype(complex)
    moments = np.array([gain, output * symbols.conj(), power(output), power(symbols)])

    def bound(gain: ComplexArray, cross: ComplexArray, total: ComplexArray, sent: ComplexArray) -> RealArray:
        disturbance = (total - 2 * gain.conj() * cross + power(gain) * sent).real  # E|output - E[A] x|²
        return np.log2(1 + power(gain) / disturbance).sum(axis=-1) / uplink.slot_samples

    count, sums = len(gain), moments.sum(axis=1, keepdims=True)
    return count * bound(*sums / count) - (count - 1) * bound(*(sums - moments) / (count - 1))


def variances(uplink: Uplink, slots: Slots, user: int = 0) -> dict[str, RealArray]:
    """Powers, (frames, symbols), whose means over frames are the rows of Table I.

    The receiver is linear in the data, so each term of (36) is its output for one part of the slot.
    """
    gain, symbols = _truth(uplink, slots, user)
    clean = replace(slots, noise=np.zeros_like(slots.noise))
    alone = replace(clean, sent=slots.sent * (np.arange(uplink.users) == user)[:, None])
    own, everyone = (_output(uplink, part, clean, user) for part in (alone, clean))
    scatter = power(gain - gain.mean(axis=0)) * len(gain) / (len(gain) - 1)
    return {
        "ES": power(gain) - scatter,
        "SIF": scatter * power(symbols),
        "ISI": power(own - gain * symbols),
        "MUI": power(everyone - own),
        "EN": power(_output(uplink, slots, slots, user) - everyone),
    }


def _truth(uplink: Uplink, slots: Slots, user: int) -> tuple[ComplexArray, ComplexArray]:
    """A_k[t] of (32) and the symbols that it multiplies, each (frames, symbols)."""
    require_counts(3, frames=len(slots.cfo))
    require(user in range(uplink.users), f"user must be 0 to {uplink.users - 1}, not {user}")
    expected = (uplink.users, uplink.slot_samples)
    require(slots.sent.shape[1:] == expected, f"slots must come from this uplink's draw_data, and send {expected}")
    phasors = phasor(np.multiply.outer(slots.cfo[:, user], uplink.data_times - user * uplink.taps))
    return energy(slots.channels[:, user], axis=(1, 2))[:, None] * phasors, slots.sent[:, user, uplink.data_times]


def _output(uplink: Uplink, data: Slots, pilots: Slots, user: int) -> ComplexArray:
    """(31) on the data of one version of the slots, with the channels estimated from another."""
    channels = tr_mrc.estimate_channels(pilots.received[:, : uplink.period], uplink.users, uplink.taps)
    return tr_mrc.combine(data.received[:, uplink.data_times[0] :], channels[:, [user]])[:, 0]
