"""Any of the array uplink's methods on the same frames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np

from cfolab.cp_ofdm import adaf, apfe, fs_beam, fs_beam_ug, rmce_iic, sage
from cfolab.cp_ofdm.methods import spelt_as_in
from cfolab.cp_ofdm.uplink import Frames
from cfolab.joint import data as joint_data
from cfolab.joint import receiver as joint
from cfolab.signals.arrays import ComplexArray, RealArray
from cfolab.signals.result import Estimate

PUBLISHED = ("FS-BEAM", "JSFA", "FS-BEAM-UG", "ADAF", "RMCE-IIC")
JOINT = ("joint", "joint, angles given")
STOPPED = ("FS-BEAM, 5 iterations", "JSFA, 5 iterations")
SAGE = ("SAGE", "SAGE, estimated angles", "SAGE, learnt spectrum")
METHODS = (*PUBLISHED, *STOPPED, "APFE", *SAGE, *JOINT, "joint, data-aided")


def compare(
    frames: Frames, taps: int, spread_deg: float, methods: Iterable[str], *, max_cfo: float = 0.5
) -> Iterator[tuple[str, RealArray, Callable[[], ComplexArray]]]:
    """Yield each method's name, its CFOs, and a function that equalises the data block if it is called.

    The CFOs are in subcarrier spacings, (frames, users), and the equalised symbols are (frames, users, subcarriers).
    JSFA, ADAF, SAGE and `joint, angles given` are told `frames.assumed_aoa_deg`; FS-BEAM, FS-BEAM-UG and
    `SAGE, estimated angles` search for the angles; `SAGE, learnt spectrum` and `joint` are not even told the spread.
    `joint, data-aided` also uses the data block. SAGE has the detector of `joint`, and APFE that of RMCE-IIC.

    Every iteration runs until it settles, except those of `STOPPED`, which stop where Zhang et al. do: far below
    the noise that helps. All methods share the frames' pilots. RMCE-IIC then does better than with its Zadoff-Chu
    pilots, which fail once their shifts are no longer than the channel.

    Args:
        max_cfo: The range that RMCE-IIC and APFE search, in subcarrier spacings.
    """
    training, pilots, prefix, angles = frames.training, frames.pilots, frames.prefix, frames.assumed_aoa_deg
    searched = cache(lambda: fs_beam.estimate(training, pilots, taps, spread_deg, iterations=None))
    told = cache(lambda: fs_beam.estimate(training, pilots, taps, spread_deg, angles, iterations=None))
    unaided = cache(lambda: joint.estimate(training, pilots, taps))
    fits: dict[str, Callable[[], Estimate]] = {
        "SAGE": lambda: sage.estimate(training, pilots, taps, spread_deg, angles),
        "SAGE, estimated angles": lambda: sage.estimate(training, pilots, taps, spread_deg),
        "SAGE, learnt spectrum": lambda: sage.estimate(training, pilots, taps),
        "joint": unaided,
        "joint, angles given": lambda: joint.estimate(training, pilots, taps, spread_deg, angles),
        "joint, data-aided": lambda: joint_data.refine(
            unaided(), np.hstack([training, frames.data]), pilots, prefix, frames.qam_order, joint.Scene()
        ),
    }

    def later(detect: Callable[..., ComplexArray], *before: object) -> Callable[[], ComplexArray]:
        return lambda: detect(*before, frames.data, pilots, taps, prefix)

    for method in (spelt_as_in(METHODS, name) for name in methods):
        if method in ("FS-BEAM", "JSFA"):
            alignment = searched() if method == "FS-BEAM" else told()
            yield method, alignment.cfo, later(fs_beam.detect, alignment)
        elif method in STOPPED:
            alignment = fs_beam.estimate(training, pilots, taps, spread_deg, None if method == STOPPED[0] else angles)
            yield method, alignment.cfo, later(fs_beam.detect, alignment)
        elif method == "FS-BEAM-UG":
            grouping = fs_beam_ug.estimate(training, pilots, taps, searched(), spread_deg)
            yield method, grouping.cfo, later(fs_beam_ug.detect, grouping, training)
        elif method == "ADAF":
            filtering = adaf.estimate(training, pilots, taps, spread_deg, angles, start=told().cfo)
            yield method, filtering.cfo, later(adaf.detect, filtering)
        elif method in ("RMCE-IIC", "APFE"):
            search = apfe.estimate if method == "APFE" else partial(rmce_iic.estimate, iterations=None)
            cfo = search(training, pilots, taps, max_cfo=max_cfo)
            yield method, cfo, later(rmce_iic.detect, cfo, training)
        elif method in fits:
            found = fits[method]()
            yield method, found.cfo, partial(joint_data.detect, found, frames.data, prefix)
        else:
            raise ValueError(f"{method!r} is not one of {'; '.join(METHODS)}")
