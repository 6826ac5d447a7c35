"""What Zhang et al.'s figures share: the choice of a grouping rule, and what their worst frames show."""

from typing import Any

from cfolab.replication.settings import Settings

GUESSED_SHIFTS = (
    "the shifts between RMCE-IIC's pilots, which the paper only cites, and which move this gap by 8 dB or more"
)
SHORT_STEPS = (
    "At low SNR the worst frames are no outliers. They have CFOs near ±0.2 and the right angles, and each estimate "
    "has covered only part of the way from zero. Thirty iterations repair that, and so does counting time from the "
    "middle of the block, but the text prescribes five iterations and counts from the first sample."
)
WRONG_GROUPS = (
    "In the worst frames at high SNR, a user's sidelobes pass the threshold (22) far from its sector. It is then "
    "grouped with a distant user, or left out of its neighbour's group. We tried counting only the beams in its "
    "window, and measuring the distance of two users between their nearest beams. Together they remove nearly all of "
    "those errors, but both contradict the text. The frames that still fail mostly have two users whose sectors just "
    "overlap, and who do not count as critical. Leaving out (49) does not help them."
)


def grouping_rule(at: Settings, repaired: bool) -> dict[str, Any]:
    """The options of `fs_beam_ug.estimate` for the paper's rule, or for that with our two repairs."""
    repairs = {"own_window": repaired, "nearest": repaired}
    return {"threshold": at.threshold, "critical_ratio": at.critical_ratio, **repairs}
