name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: ./run test

  # The library alone, at both ends of what pyproject.toml allows.
  library:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", resolution: lowest-direct }
          - { python: "3.x", resolution: highest }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - run: pip install uv
      - run: uv pip install --system --resolution ${{ matrix.resolution }} -e .
      - run: uv pip install --system pytest pytest-xdist hypothesis jinja2 markdown-it-py nbformat psutil
      - run: >
          pytest tests -n auto -o addopts=--import-mode=importlib
          --ignore tests/project --ignore tests/montecarlo/test_cluster.py
        env:
          CFOLAB_WORKERS: "1"
