- title: What holds
  text: >-
    The second step improves on the coarse estimate. Consecutive pilots cover the full range of CFOs, and periodic ones
    give the lower error rate within their own range.
  cites:
    - [fig02_periodic_nmse, If the coarse estimate is within one spacing, reproduced]
    - [fig04_full_range_nmse, Consecutive pilots estimate CFOs over the full range, reproduced]
    - [fig06_consecutive_ser, "For CFOs within ±N/2K, periodic pilots", reproduced]
- title: What depends on the reading
  text: >-
    TS has a lower CFO NMSE than the BLUE if errors are taken modulo the range, and one about 3 dB higher if a wrap counts
    in full. With consecutive pilots its error rate is the lower only against the weights that (41) prints.
  cites:
    - [fig02_periodic_nmse, "With periodic pilots, TS generally has a lower NMSE", depends]
    - [fig04_full_range_nmse, "Over the full range, TS generally has a lower NMSE", depends]
    - [fig06_consecutive_ser, "With consecutive pilots, TS generally gives", depends]
- title: If you reimplement it
  text: >-
    Reverse the order of the taps in Algorithm 1, or even noiseless data are lost. Rare wraps at the edge of the range rule
    the mean NMSE, so short runs disagree with each other. What is left of a CFO spoils the data within ten blocks, unless
    you track the phase.
  cites:
    - [fig02_periodic_nmse, TS is better than the BLUE especially, depends]
    - [fig05_periodic_ser, The error rate is very sensitive, reproduced]
