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
      - ge2019/fig03_theory
      - ge2019/fig04_nine_users
      - ge2019/fig05_angle_error
      - ge2019/fig07_side_clusters
      - ge2019/complexity
      - ge2019/section2_spread
      - ge2019/section4_analysis
      - zeng2007/fig02_periodic_nmse
      - zeng2007/fig03_consecutive_nmse
      - zeng2007/fig04_full_range_nmse
      - zeng2007/fig05_periodic_ser
      - zeng2007/fig06_consecutive_ser
      - zeng2007/fig07_full_range_ser
      - lee2012/fig02_complexity
      - lee2012/fig03_estimators
      - lee2012/fig04_pilots
      - lee2012/fig05_bit_errors
      - mukherjee2015/fig03_correlation_cloud
      - mukherjee2015/fig04_noise_density
      - mukherjee2015/fig05_mse
      - mukherjee2015/fig06_antennas_and_users
      - mukherjee2015/fig07_pilot_length
      - mukherjee2015/fig09_array_gain
      - mukherjee2015/fig10_data_length
      - mukherjee2015/fig11_scaling_constant
      - beyond/joint_bound
      - beyond/array_bound
      - beyond/league
      - beyond/opponents
      - beyond/real_arrays
      - beyond/nr_uplink
      - beyond/small_arrays
      - beyond/hardware
      - beyond/improve_zhang2018
      - beyond/improve_zeng2007
      - beyond/improve_lee2012
      - beyond/improve_mukherjee2015

# For `dvc params diff` and `dvc exp`. A stage depends on its file as text, because DVC's own reading of YAML
# ignores the order of the cases, and takes one named 1.10 for the number 1.1.
params:
  - params

stages:
  # Lists the code that each figure uses, so that an edit reruns only the figures that it reaches.
  sources:
    cmd: python -m cfolab.replication.sources
    deps:
      - lib
      - tools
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
        - params/${item}.yaml
      outs:
        - build/preview/${item}

  # Committed outputs are metrics and plots: a plain uncached output would turn off DVC's run cache.
  paper:
    foreach: ${figures}
    do:
      cmd: python -m cfolab.replication.stage paper ${item}
      deps:
        - .sources/${item}.txt
        - params/${item}.yaml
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
      - tools/cfolab/replication
      - notebooks
      - docs
    outs:
      - build/report

  # It also writes results/<paper>/README.md, which cannot be an output because it lies within a dependency.
  paper_report:
    cmd: python -m cfolab.replication.report paper
    deps:
      - results/headline.png
      - results/zhang2018
      - results/ge2019
      - results/zeng2007
      - results/lee2012
      - results/mukherjee2015
      - results/beyond
      - tools/cfolab/replication
      - notebooks
      - docs
    outs:
      - results/README.md:
          cache: false
      - results/report.html:
          cache: false
      - results/manual.html:
          cache: false

  headline:
    cmd: python -m cfolab.replication.report.headline
    deps:
      - results/beyond/array_bound/curves.csv
      - results/beyond/improve_zeng2007/curves.csv
      - results/lee2012/fig03_estimators/curves.csv
      - results/beyond/improve_lee2012/curves.csv
      - results/beyond/improve_mukherjee2015/curves.csv
      - tools/cfolab/replication
      - tools/cfolab/support
    outs:
      - results/headline.png:
          cache: false
