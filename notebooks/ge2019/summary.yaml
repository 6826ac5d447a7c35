- title: What holds
  text: >-
    Where users overlap, ADAF keeps improving with the SNR while JSFA floors and UG cannot identify the CFOs at all. A wrong
    angular spread costs it little, and its operation counts are as printed.
  cites:
    - [fig04_nine_users, ADAF's MSE is lower than JSFA's, reproduced]
    - [fig04_nine_users, UG cannot synchronise, reproduced]
    - [section2_spread, ADAF's CFO estimate is fairly insensitive, reproduced]
    - [complexity, Table I gives the counts that Table II lists for ADAF, reproduced]
- title: What does not quite
  text: >-
    With 64 antennas the analytic MSE (24) has ADAF's floor, but up to 2.6 dB too low. Whether RMCE-IIC fails to
    synchronise depends on its pilots, though it is far behind ADAF with either kind that we tried.
  cites:
    - [fig03_theory, The analytic MSE (24) matches, partly]
    - [fig04_nine_users, RMCE-IIC fails to synchronise, depends]
    - [fig04_nine_users, ADAF is also better than UG and RMCE-IIC, reproduced]
- title: If you reimplement it
  text: >-
    Repeat the step (19) until it converges: five steps are too few against a strong side cluster. A user's sector needs
    more beams than a neighbour has taps, or there is a floor. Section IV describes blocks far longer than the 64
    subcarriers of the simulations.
  cites:
    - [fig07_side_clusters, ADAF's MSE is robust to the side clusters, depends]
    - [fig03_theory, With 64 antennas ADAF's MSE has a floor, reproduced]
    - [section4_analysis, "With a long block, the MSE falls as the array grows", reproduced]
