"""The misprints that each paper's methods need corrected. A verdict names those of the curves that it rests on.

The papers' pages in docs/papers say what is right, and what happens as printed. A new paper's notebooks set
`Figure.misprints` instead, because an edit here makes every figure stale.
"""

Misprints = dict[str, list[str]]  # by method

_FS_BEAM = "the sign of (10) and (11)"
_GROUPING = "the expected SNR of Section IV"
_REPEAT = "the repeat of (13)"
_TAP_ORDER = "the order of the taps in Algorithm 1"
_BY_PAPER: dict[str, Misprints] = {
    "zhang2018": {"FS-BEAM": [_FS_BEAM], "FS-BEAM-UG": [_FS_BEAM, _GROUPING]},
    "ge2019": {"ADAF": ["the step (19), repeated"]},
    "zeng2007": {"coarse": [_TAP_ORDER], "TS": [_TAP_ORDER], "BLUE": [_TAP_ORDER], "BLUE mended": [_TAP_ORDER, "(41)"]},
    "lee2012": {"LS": [_REPEAT, "(16)", "(17)"], "LLS": [_REPEAT, "(18)"]},
}


def of_paper(paper: str) -> Misprints:
    """A copy of one paper's, or none for a paper that is not one of the five."""
    return {method: list(places) for method, places in _BY_PAPER.get(paper, {}).items()}


def corrected_in(misprints: Misprints, methods: list[str]) -> list[str]:
    """What was corrected in these methods. A name may go on after a comma, as `TS, periodic pilots` does.

    >>> corrected_in(of_paper("zhang2018"), ["RMCE-IIC", "FS-BEAM, converged", "FS-BEAM-UG"])
    ['the sign of (10) and (11)', 'the expected SNR of Section IV']
    """
    return list(dict.fromkeys(place for method in methods for place in misprints.get(str(method).split(",")[0], [])))
