"""What the DVC stages do: list the code that a figure uses, run its notebook, and guard the run."""
