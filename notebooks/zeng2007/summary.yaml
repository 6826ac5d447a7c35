- title: What holds
  text: >-
    The second step of TS improves its coarse estimate by {{ measured(1) }} dB, and TS generally has a slightly lower error rate
    than the BLUE. Consecutive pilots cover the full range of CFOs from 15 dB up.
  cites:
    - [fig02_periodic_nmse, If the coarse estimate is within one spacing, reproduced]
    - [fig06_consecutive_ser, "With consecutive pilots, TS generally gives", reproduced]
    - [fig04_full_range_nmse, Consecutive pilots can estimate CFOs, partly]
- title: What holds only for the channels
  text: >-
    TS estimates the channels better than the BLUE, but its mean CFO error is {{ -measured(1, "CFOs") }} dB higher with periodic pilots
    and {{ -measured(2, "CFOs") }} dB higher over the full range.
  cites:
    - [fig02_periodic_nmse, "With periodic pilots, TS generally has a lower NMSE", partly]
    - [fig04_full_range_nmse, "Over the full range, TS generally has a lower NMSE", partly]
- title: If you reimplement it
  text: >-
    Reverse the order of the taps in Algorithm 1, or even noiseless data are lost. Track the phase, or the remaining
    CFO spoils the later blocks.
  cites:
    - [fig05_periodic_ser, The error rate is very sensitive, reproduced]
