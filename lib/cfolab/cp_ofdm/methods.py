"""The methods of `cfolab.estimate`, and what each needs."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """One estimator of the array uplink.

    Attributes:
        name: As the papers and the figures spell it.
        forms_beams: It needs more than one antenna.
        needs_spread, needs_angles: It must be told the users' angular spread, or their angles of arrival.
        uses_repeats: It takes a training symbol that is sent several times.
        correlates_repeats: It does nothing but compare those, so it needs two, and cannot tell users apart.
    """

    name: str
    forms_beams: bool = False
    needs_spread: bool = False
    needs_angles: bool = False
    uses_repeats: bool = False
    correlates_repeats: bool = False

    def __str__(self) -> str:
        """The name in lower case, as flags, messages and the command's output have it."""
        return self.name.lower()


JOINT = Method("joint", uses_repeats=True)
METHODS = {
    str(method): method
    for method in (
        JOINT,
        Method("FS-BEAM", forms_beams=True, needs_spread=True),
        Method("FS-BEAM-UG", forms_beams=True, needs_spread=True),
        Method("ADAF", forms_beams=True, needs_spread=True, needs_angles=True),
        Method("RMCE-IIC"),
        Method("APFE"),
        Method("SAGE", needs_spread=True),
        Method("Moose", uses_repeats=True, correlates_repeats=True),
    )
}


def spelt_as_in(names: Collection[str], name: str) -> str:
    """The one of `names` that differs from `name` only in its capitals, or else `name` itself.

    >>> spelt_as_in(["FS-BEAM", "ADAF"], "fs-beam")
    'FS-BEAM'
    """
    return next((known for known in names if known.lower() == str(name).lower()), name)


def find_method(name: str, argument: str = "method") -> Method:
    """The method of this name, in capitals or not. `argument` is what the error calls the name."""
    if (key := str(name).lower()) not in METHODS:
        raise ValueError(f"{argument} must be one of {', '.join(METHODS)}, not {name!r}")
    return METHODS[key]


def require_suitable(method: Method, users: int, antennas: int, repeats: int, repeats_hint: str = "") -> None:
    """Refuse a training block that the method cannot use."""
    if method.forms_beams and antennas == 1:
        raise ValueError(f"{method} forms beams, so it needs more than one antenna")
    if method.correlates_repeats and users > 1:
        raise ValueError(f"{method} cannot tell users apart: it takes one user's pilots, not {users}")
    if method.correlates_repeats and repeats == 1:
        raise ValueError(f"{method} needs the training symbol at least twice, back to back{repeats_hint}")
