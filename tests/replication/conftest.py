import json

import matplotlib.pyplot as plt
import pytest


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty project with one figure, `mine/fig01_a`. Call it with the text of that figure's parameter file."""
    for folder in ("params/mine", "notebooks/mine"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "notebooks/mine/fig01_a.ipynb").write_text(json.dumps({"cells": [{"source": "# A title"}]}))
    (tmp_path / "dvc.yaml").write_text("vars: [figures: [mine/fig01_a]]")
    monkeypatch.chdir(tmp_path / "notebooks/mine")
    monkeypatch.setenv("CFOLAB_WORKERS", "1")
    yield (tmp_path / "params/mine/fig01_a.yaml").write_text
    plt.close("all")
