"""Print the worst cases of a simulation, and what each repair does to its mean."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cfolab.signals.arrays import ArrayLike, RealArray

_SHOWN = 6


def worst(title: str, errors: RealArray, columns: Mapping[str, ArrayLike], weights: ArrayLike = 1.0) -> None:
    """List the users with the largest `errors`, (frames, users), with the `columns`, which broadcast to that shape."""
    if not errors.any():
        print(f"\n{title}\nThere are no errors.")
        return
    weighted = np.sort((errors * np.reshape(weights, (-1, 1))).ravel())
    top_share = weighted[-max(weighted.size // 100, 1) :].sum() / weighted.sum()
    named = {"error": errors, **columns}
    table = pd.DataFrame({name: np.broadcast_to(values, errors.shape).ravel() for name, values in named.items()})
    print(f"\n{title}\nThe worst 1% of the users make {top_share:.0%} of the mean. For a Gaussian CFO error it is 8%.")
    print(table.nlargest(_SHOWN, "error").to_string(index=False, float_format="{:.3g}".format))


def repairs(errors: Mapping[str, RealArray], weights: ArrayLike = 1.0) -> None:
    """Print the mean of each run's errors, (frames, users), in dB."""
    for name, values in errors.items():
        mean = np.mean(values * np.reshape(weights, (-1, 1)))
        print(f"  {name}: {10 * np.log10(mean):.1f} dB" if mean else f"  {name}: no errors", flush=True)
