- title: What holds
  text: >-
    The second step of TS improves on the coarse estimate, and TS generally has a slightly lower error rate than the
    BLUE. Consecutive pilots cover the full range of CFOs from 15 dB up, and periodic ones give the lower error rate
    within their own range.
  cites:
    - [fig02_periodic_nmse, If the coarse estimate is within one spacing, reproduced]
    - [fig06_consecutive_ser, "With consecutive pilots, TS generally gives", reproduced]
    - [fig04_full_range_nmse, Consecutive pilots can estimate CFOs, partly]
    - [fig06_consecutive_ser, "For CFOs within ±N/2K, periodic pilots", reproduced]
- title: What holds for the channels, but not for the mean CFO error
  text: >-
    A few estimates wrap around the edge of the range, and (54) counts each in full. TS therefore has a mean CFO NMSE 2
    to 3 dB above the BLUE's, although it is the better one for the channels. Periodic pilots are 6 dB better than
    consecutive ones in a typical frame, but their mean CFO NMSE is 20 to 29 dB worse from 15 to 35 dB. With errors
    taken modulo the range the CFOs are ranked as the paper says, and at high SNR a run of its size often meets no wrap.
  cites:
    - [fig02_periodic_nmse, "With periodic pilots, TS generally has a lower NMSE", partly]
    - [fig04_full_range_nmse, "Over the full range, TS generally has a lower NMSE", partly]
    - [fig03_consecutive_nmse, "For CFOs within ±N/2K, periodic pilots", partly]
    - [fig03_consecutive_nmse, Periodic pilots are also better, reproduced]
- title: What needs enough SNR
  text: >-
    With consecutive pilots and small CFOs, TS and the BLUE are within 1 dB of each other from 20 to 35 dB. At 10 dB,
    where the blind channel estimate often fails, the CFO NMSE of TS is 8 dB the higher.
  cites:
    - [fig03_consecutive_nmse, Far from the edge of the range, partly]
- title: If you reimplement it
  text: >-
    Reverse the order of the taps in Algorithm 1, or even noiseless data are lost. Rare wraps dominate the mean NMSE, so
    short runs disagree with each other. What is left of a CFO spoils the later blocks, unless you track the phase.
  cites:
    - [fig02_periodic_nmse, TS is better than the BLUE especially, partly]
    - [fig05_periodic_ser, The error rate is very sensitive, reproduced]
