- title: What holds
  text: >-
    Where users overlap, ADAF keeps improving with the SNR while JSFA floors, and is the better of the two from 0 dB up.
    UG cannot identify the CFOs at all. A wrong angular spread costs ADAF little, and its operation counts are as
    printed.
  cites:
    - [fig04_nine_users, JSFA's MSE and error rate have floors, reproduced]
    - [fig04_nine_users, ADAF's MSE is lower than JSFA's, partly]
    - [fig04_nine_users, UG's cost is zero, reproduced]
    - [section2_spread, ADAF's CFO estimate is fairly insensitive, reproduced]
    - [complexity, Table I gives the counts that Table II lists for ADAF, reproduced]
- title: What needs the larger array
  text: >-
    With 128 antennas ADAF hardly feels angle errors of 10°. With 64 that holds up to 15 dB; its MSE then loses 7.5 dB
    at 30 dB, which is 5 dB more than JSFA's does, and its error rate no longer falls to 0.001. The analytic MSE (24) is
    within 1 dB with 128 antennas, and up to 2.6 dB too low with 64.
  cites:
    - [fig05_angle_error, ADAF's MSE is very robust, partly]
    - [fig05_angle_error, ADAF's MSE is the more robust, partly]
    - [fig05_angle_error, "The error rates, in contrast", partly]
    - [fig03_theory, The analytic MSE (24) matches, partly]
- title: What needs a long block
  text: >-
    The formulas of Section IV describe blocks much longer than the 64 subcarriers of the simulations. With 64, (29) is
    2.2 dB too high for 128 antennas and 12 dB too high for 256, and the MSE rises by 3.2 dB between the two. The factor
    alpha_1 stays near 1 only if the block grows faster than the array: with twice as many antennas as subcarriers it is
    3.7 dB, however large both are.
  cites:
    - [section4_analysis, "For separate users, (29) gives", partly]
    - [section4_analysis, "For separate users, the MSE falls as the array grows", partly]
    - [section4_analysis, "For many antennas and subcarriers, the factor", partly]
- title: If you reimplement it
  text: >-
    Repeat the step (19) until it converges: five steps are too few against a strong side cluster. A user's sector needs
    more beams than a neighbour has taps, or there is a floor. Whether RMCE-IIC fails to synchronise depends on its
    pilots, though it is far behind ADAF with either kind that we tried.
  cites:
    - [fig07_side_clusters, ADAF's MSE is robust to the side clusters, depends]
    - [fig03_theory, With 64 antennas ADAF's MSE has a floor, reproduced]
    - [fig04_nine_users, RMCE-IIC fails to synchronise, depends]
