# conda env create -f environment.yml && conda activate cfolab && dvc repro
name: cfolab
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
