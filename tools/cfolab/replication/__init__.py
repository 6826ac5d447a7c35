"""What a figure's notebook needs: its settings, plots, claims and outputs. `tools` gives it all under one name.

`pipeline` runs the notebooks, and `report` gathers their outputs. The modules `sources`, `stage` and `previews` are
only the pipeline's commands, whose names stand in every project's dvc.yaml.
"""
