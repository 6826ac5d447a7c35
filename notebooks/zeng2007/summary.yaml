- title: What holds
  text: >-
    The second step of TS improves its coarse estimate by {{ measured(1) }} dB, and TS estimates the channels about {{ measured(2, "channels") }} dB better than the BLUE.
    Its error rate is lower too, but only by {{ [measured(3) | min, measured(4) | min, measured(5) | min] | min }} to {{ [measured(3) | max, measured(4) | max, measured(5) | max] | max }} dB, and with consecutive pilots
    that lead vanishes once the BLUE's (41) is corrected.
  cites:
    - [fig02_periodic_nmse, If the coarse estimate is within one spacing, reproduced]
    - [fig02_periodic_nmse, "With periodic pilots, TS generally has a lower NMSE", inconclusive]
    - [fig05_periodic_ser, "With periodic pilots, TS generally gives", reproduced]
    - [fig06_consecutive_ser, "With consecutive pilots, TS generally gives", reproduced]
    - [fig07_full_range_ser, "Over the full range, TS generally gives", reproduced]
- title: Misses at the paper's own settings
  text: >-
    Periodic pilots beat consecutive ones in a typical frame, and in symbol errors. But a few estimates cross the edge of their range, which makes
    their mean CFO error {{ -measured(1, "CFOs, (15|20|25|30|35) dB") }} dB worse from 15 dB up.
  cites:
    - [fig03_consecutive_nmse, "For CFOs within ±N/2K, periodic pilots", partly]
    - [fig03_consecutive_nmse, Periodic pilots are also better, reproduced]
    - [fig06_consecutive_ser, "For CFOs within ±N/2K, periodic pilots", reproduced]
- title: Misses only at the far end of our axes
  detail: true
  text: >-
    At 10 dB the blind channels often fail, so that {{ 100 * measured(1, "^10 dB") }}% of the estimates are far off, and TS is {{ -measured(2, "CFOs, 10 dB") }} dB behind the BLUE.
    Near the edge of the range TS is mostly the better one, but not at 0.003 spacings from it, nor at one more distance for each kind of pilots.
  cites:
    - [fig04_full_range_nmse, Consecutive pilots can estimate CFOs, partly]
    - [fig03_consecutive_nmse, Far from the edge of the range, partly]
    - [fig02_periodic_nmse, TS is better than the BLUE especially, partly]
    - [fig04_full_range_nmse, TS is better than the BLUE especially, partly]
- title: If you reimplement it
  detail: true
  text: >-
    Reverse the order of the taps in Algorithm 1, or even noiseless data are lost. Wrap the sum of TS's two steps into the range, or its mean CFO error is
    {{ -measured(1, "CFOs", under="TS not wrapped") }} dB above the BLUE's. Track the phase, or the remaining CFO spoils the later blocks.
  cites:
    - [fig02_periodic_nmse, "With periodic pilots, TS generally has a lower NMSE", inconclusive]
    - [fig05_periodic_ser, The error rate is very sensitive, reproduced]
