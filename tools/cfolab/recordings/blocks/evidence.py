"""The evidence that a recording holds a block at some place, from that for each of its users."""

import numpy as np
import scipy.special

from cfolab.acquisition.presence import LEAST_CHANCE, refine, search_cost, surprise_of
from cfolab.acquisition.template import Template
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray


def pool(evidence: RealArray) -> RealArray:
    """The evidence for a block from whichever users speak most for it: (..., users) to (...). Fisher's method."""
    users = evidence.shape[-1]
    counts = np.arange(1, users + 1)
    totals = np.sort(evidence, axis=-1)[..., ::-1].cumsum(axis=-1)
    chances = scipy.special.gammaincc(counts, totals) * scipy.special.comb(users, counts) * users
    return -np.log(chances.min(axis=-1).clip(LEAST_CHANCE))


def weigh_together(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> float:
    """The evidence for a block from fitting several users at once, each of whom the others drown."""
    basis = template.span(users, refine(window, template, users, cfo))
    surprise = surprise_of(window[None], basis, np.ones(template.length, bool))[0]
    return float(surprise - (np.log(template.users) + search_cost(template, users, cfo)).sum())
