"""Any of the array uplink's methods on the same frames, at the papers' own settings."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

from cfolab.cp_ofdm import adaf, fs_beam, fs_beam_ug, rmce_iic
from cfolab.cp_ofdm.detection import joint_zf
from cfolab.cp_ofdm.training import joint_channels
from cfolab.cp_ofdm.uplink import Frames
from cfolab.joint import data as joint_data
from cfolab.joint import receiver as joint
from cfolab.signals.arrays import ComplexArray, RealArray
from cfolab.signals.pilots import zadoff_chu

PUBLISHED = ("FS-BEAM", "JSFA", "FS-BEAM-UG", "ADAF", "RMCE-IIC")
JOINT = ("joint", "joint, angles given")


def compare(
    frames: Frames, taps: int, spread_deg: float, methods: Iterable[str]
) -> Iterator[tuple[str, RealArray, Callable[[], ComplexArray]]]:
    """Yield each method's name, its CFOs, and a function that equalises the data block if it is called.

    JSFA, ADAF and `joint, angles given` are told `frames.assumed_aoa_deg`; FS-BEAM and FS-BEAM-UG search for
    the angles; `joint` is not even told the spread. RMCE-IIC sends its own Zadoff-Chu pilots. `joint,
    data-aided` also uses the data block.
    """
    training, pilots, prefix, angles = frames.training, frames.pilots, frames.prefix, frames.assumed_aoa_deg
    searched = cache(lambda: fs_beam.estimate(training, pilots, taps, spread_deg))
    told = cache(lambda: fs_beam.estimate(training, pilots, taps, spread_deg, angles))
    unaided = cache(lambda: joint.estimate(training, pilots, taps))

    def later(detect: Callable[..., ComplexArray], *before: object) -> Callable[[], ComplexArray]:
        return lambda: detect(*before, frames.data, pilots, taps, prefix)

    for method in methods:
        if method in ("FS-BEAM", "JSFA"):
            alignment = searched() if method == "FS-BEAM" else told()
            yield method, alignment.cfo, later(fs_beam.detect, alignment)
        elif method == "FS-BEAM-UG":
            grouping = fs_beam_ug.estimate(training, pilots, taps, searched(), spread_deg)
            yield method, grouping.cfo, later(fs_beam_ug.detect, grouping, training)
        elif method == "ADAF":
            filtering = adaf.estimate(training, pilots, taps, spread_deg, angles, start=told().cfo)
            yield method, filtering.cfo, later(adaf.detect, filtering)
        elif method == "RMCE-IIC":
            coded = replace(frames, pilots=zadoff_chu(pilots.shape[-2], pilots.shape[-1], pilots.dtype))
            cfo = rmce_iic.estimate(coded.training, coded.pilots, taps)
            yield method, cfo, partial(_zero_force, coded, cfo, taps)
        elif method in (*JOINT, "joint, data-aided"):
            found = joint.estimate(training, pilots, taps, spread_deg, angles) if method == JOINT[1] else unaided()
            if method == "joint, data-aided":
                found = joint_data.refine(found, training, pilots, frames.data, prefix, frames.qam_order)
            yield method, found.cfo, partial(joint_data.detect, found, frames.data, prefix)
        else:
            raise ValueError(f"{method!r} is not one of {', '.join(PUBLISHED + JOINT)} or joint, data-aided")


def _zero_force(frames: Frames, cfo: RealArray, taps: int) -> ComplexArray:
    return joint_zf(frames.data, joint_channels(frames.training, frames.pilots, cfo, taps), cfo, frames.prefix)
