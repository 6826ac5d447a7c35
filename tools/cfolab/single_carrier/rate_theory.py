"""The achievable rate of TR-MRC in closed form. Mukherjee and Mohammed, Section V and Appendix C."""

from typing import Literal, get_args

import numpy as np
from scipy.optimize import brentq

from cfolab.signals.arrays import RealArray, from_db
from cfolab.signals.checks import require, require_snr
from cfolab.single_carrier import cfo_theory
from cfolab.single_carrier.uplink import Uplink

Scenario = Literal["compensated", "no CFO", "uncompensated"]
_SEARCH_DB = 200


def variances(uplink: Uplink, snr_db: float, scenario: Scenario = "compensated") -> dict[str, RealArray]:
    """Table I: the power of each term of (36), (users, symbols).

    Args:
        scenario: `compensated` leaves a Gaussian CFO of variance (15) with G_k = 1, as in the paper. For
            `uncompensated` the paper gives no formula; ours takes CFOs uniform within ±`max_cfo_rad`.
    """
    require(scenario in get_args(Scenario), f"scenario must be one of {get_args(Scenario)}, not {scenario!r}")
    require_snr(snr_db)
    own, squares = uplink.profile.sum(axis=1)[:, None], (uplink.profile**2).sum(axis=1)[:, None]
    age = uplink.data_times - uplink.taps * np.arange(uplink.users)[:, None]  # of the channel estimate
    coherence = np.ones(age.shape)  # |E exp(j cfo age)|²
    if scenario == "compensated":
        coherence = np.exp(-cfo_theory.mse(uplink, snr_db + 10 * np.log10(own)) * age**2)
    elif scenario == "uncompensated":
        require(uplink.cfo_rad is None, "the uncompensated rate needs random CFOs: leave cfo_rad unset")
        coherence = np.sinc(uplink.max_cfo_rad * age / np.pi) ** 2
    antennas, noise = uplink.antennas, from_db(-snr_db)
    terms = {
        "ES": (antennas * own) ** 2 * coherence,
        "SIF": (antennas * own) ** 2 * (1 - coherence) + antennas * squares,
        "ISI": antennas * (own**2 - squares),
        "MUI": antennas * own * (own.sum() - own),
        "EN": antennas * noise * (own.mean() + own + noise / uplink.users),
    }
    return {name: np.broadcast_to(term, age.shape) for name, term in terms.items()}


def sinr(uplink: Uplink, snr_db: float, scenario: Scenario = "compensated") -> RealArray:
    """(41) and (44) as linear ratios, (users, symbols)."""
    terms = variances(uplink, snr_db, scenario)
    return terms["ES"] / (terms["SIF"] + terms["ISI"] + terms["MUI"] + terms["EN"])


def rate(uplink: Uplink, snr_db: float, scenario: Scenario = "compensated") -> RealArray:
    """(40) in bits per channel use, (users,)."""
    return np.log2(1 + sinr(uplink, snr_db, scenario)).sum(axis=-1) / uplink.slot_samples


def required_snr_db(uplink: Uplink, target_rate: float, scenario: Scenario = "compensated") -> float:
    """The SNR at which the first user's rate (40) reaches the target. Raises if interference forbids it."""
    ceiling = rate(uplink, _SEARCH_DB, scenario)[0]
    reach = f"{ceiling:.3g}, the most that {uplink.antennas} antennas give {uplink.users} users at any SNR"
    require(0 < target_rate < ceiling, f"target_rate ({target_rate}) must lie between 0 and {reach}")
    return brentq(lambda snr_db: rate(uplink, snr_db, scenario)[0] - target_rate, -_SEARCH_DB, _SEARCH_DB)


def scaling_constant(uplink: Uplink, target_rate: float, age: int) -> float:
    """c_0 of Theorem 2, from (53): at an SNR of c_0 / sqrt(M), one symbol's rate tends to the target as M grows.

    Args:
        age: t_1, the samples from the user's pilot impulse to that symbol.
    """
    require(0 < target_rate <= 40, f"target_rate must be above 0 and at most 40, not {target_rate}")
    require(0 <= age < np.inf, f"age must be at least 0, not {age}")
    start = 1 - 2.0**-target_rate
    decay = age**2 / (2 * (uplink.pilot_length - uplink.period) * uplink.period**2)
    root = brentq(lambda z: (1 + z) * start - np.exp(-z * decay), 0, 1 / start, xtol=1e-30)
    return (uplink.users * root) ** -0.5
