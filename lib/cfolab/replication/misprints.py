"""The misprints that each paper's methods need mended. A verdict names those of the curves that it rests on.

The papers' pages in docs/papers say what is right, and what happens as printed.
"""

_FS_BEAM = "the sign of (10) and (11)"
_GROUPING = "the grouping rule of Section IV"
_REPEAT = "the repeat of (13)"
_TAP_ORDER = "the order of the taps in Algorithm 1"
_MENDED = {
    "zhang2018": {"FS-BEAM": [_FS_BEAM], "FS-BEAM-UG": [_FS_BEAM, _GROUPING]},
    "ge2019": {"ADAF": ["the step (19), repeated"]},
    "zeng2007": {"coarse": [_TAP_ORDER], "TS": [_TAP_ORDER], "BLUE": [_TAP_ORDER], "BLUE mended": [_TAP_ORDER, "(41)"]},
    "lee2012": {"LS": [_REPEAT, "(16)", "(17)"], "LLS": [_REPEAT, "(18)"]},
}


def mended(paper: str, methods: list[str]) -> list[str]:
    """What was mended in these methods. A name may go on after a comma, as `TS, periodic pilots` does.

    >>> mended("zhang2018", ["RMCE-IIC", "FS-BEAM, converged", "FS-BEAM-UG"])
    ['the sign of (10) and (11)', 'the grouping rule of Section IV']
    """
    known = _MENDED.get(paper, {})
    return list(dict.fromkeys(mend for method in methods for mend in known.get(str(method).split(",")[0], [])))
