# Each figure is notebooks/<name>.ipynb, run by papermill with params/<name>.yaml.
vars:
  - figures:
      - zhang2018/fig03_convergence
      - zhang2018/fig04_four_users
      - zhang2018/fig06_ten_users
      - zhang2018/fig07_random_four_users
      - zhang2018/fig08_random_ten_users
      - zhang2018/fig09_assumed_spread
      - zhang2018/fig10_error_density
      - zhang2018/fig11_antennas
      - zhang2018/complexity

stages:
  # Lists the code that each figure uses, so that an edit reruns only the figures that it reaches.
  sources:
    cmd: python -m cfolab.replication.sources
    deps:
      - lib
      - notebooks
    outs:
      - .sources:
          cache: false
          persist: true

  preview:
    foreach: ${figures}
    do:
      cmd: python -m cfolab.replication.stage preview ${item}
      deps:
        - .sources/${item}.txt
      params:
        - params/${item}.yaml:
      outs:
        - build/preview/${item}

  # Committed outputs are metrics and plots: a plain uncached output would turn off DVC's run cache.
  paper:
    foreach: ${figures}
    do:
      cmd: python -m cfolab.replication.stage paper ${item}
      deps:
        - .sources/${item}.txt
      params:
        - params/${item}.yaml:
      metrics:
        - results/${item}/claims.json:
            cache: false
      plots:
        - results/${item}/curves.csv:
            cache: false
        - results/${item}/figure.png:
            cache: false
        - results/${item}/figure.pdf:
            cache: false

  preview_report:
    cmd: python -m cfolab.replication.report preview
    deps:
      - build/preview
      - lib/cfolab/replication
      - notebooks
    outs:
      - build/report

  paper_report:
    cmd: python -m cfolab.replication.report paper
    deps:
      - results/zhang2018
      - results/ge2019
      - results/zeng2007
      - results/lee2012
      - results/mukherjee2015
      - results/beyond
      - lib/cfolab/replication
      - notebooks
    outs:
      - results/README.md:
          cache: false
      - results/report.html:
          cache: false
