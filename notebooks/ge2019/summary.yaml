- title: What holds
  text: >-
    Where users overlap, ADAF beats fixed beams from 0 dB up, by {{ measured(1, " 30 dB") }} dB at an SNR of 30 dB. A wrong
    angular spread costs it little, and its operation counts are as printed.
  cites:
    - [fig04_nine_users, ADAF's MSE is lower than JSFA's, partly]
    - [section2_spread, ADAF's CFO estimate is fairly insensitive, reproduced]
    - [complexity, Table I gives the counts that Table II lists for ADAF, reproduced]
- title: What holds in the limit
  text: >-
    The formulas of Section IV need long blocks. With the paper's 64 subcarriers, the error of separate users even rises by
    {{ -measured(1, "M=256, N=64") }} dB from 128 to 256 antennas.
  cites:
    - [section4_analysis, "For separate users, the MSE falls as the array grows", partly]
- title: If you reimplement it
  text: >-
    Repeat the step (19) until it converges, because five steps are too few against a strong side cluster. A user's sector
    needs more beams than a neighbour has taps, or the error has a floor.
  cites:
    - [fig07_side_clusters, ADAF's MSE is robust to the side clusters, depends]
    - [fig03_theory, With 64 antennas ADAF's MSE has a floor, reproduced]
