- title: What holds
  text: >-
    Where users overlap, ADAF beats fixed beams from 0 dB up, by {{ measured(1, " 30 dB") }} dB at an SNR of 30 dB. With 128 antennas it has no floor,
    and angle errors of 10° cost it at most {{ measured(3, "±10°, M=128") | max }} dB. Its operation counts and both lemmas are right.
  cites:
    - [fig04_nine_users, ADAF's MSE is lower than JSFA's, partly]
    - [fig03_theory, With 128 antennas ADAF's MSE has no floor, reproduced]
    - [fig05_angle_error, ADAF's MSE is very robust, partly]
    - [complexity, Table I gives the counts that Table II lists for ADAF, reproduced]
    - [section4_analysis, The largest sum in Lemma 1, reproduced]
    - [section4_analysis, Lemma 2 gives, reproduced]
- title: Misses at the paper's own settings
  text: >-
    With 64 antennas, the formula (24) is up to {{ measured(1, "M=64") | max }} dB too low, and angle errors of 10° cost up to {{ measured(2, "±10°, M=64") | max }} dB and spoil
    the error rate. With the paper's 64 subcarriers and 128 antennas, the factor that it calls slightly larger than 1 is
    {{ measured(5, "spread 10", under="the simulations' size") }} dB for a spread of 10°. For separate users ADAF is then
    {{ measured(6, under="the simulations' size") }} dB worse than fixed beams, its formula (29) is {{ -measured(7, "N=64, M=128") }} dB too high, and the angle matters.
  cites:
    - [fig03_theory, The analytic MSE (24) matches, partly]
    - [fig05_angle_error, ADAF's MSE is very robust, partly]
    - [fig05_angle_error, ADAF's MSE is the more robust, partly]
    - [fig05_angle_error, "The error rates, in contrast", partly]
    - [section4_analysis, For a small spread and many antennas, partly]
    - [section4_analysis, "For separate users ADAF is, in the limit", inconclusive]
    - [section4_analysis, "For separate users, (29) gives", partly]
    - [section4_analysis, "For separate users, the MSE does not depend on the angle", partly]
- title: Misses only at the far end of our axes
  detail: true
  text: >-
    At -5 dB fixed beams are better, by up to {{ (-measured(1)) | max }} dB. At 30 dB, ADAF is {{ measured(3, "^30 dB") }} dB above the asymptote (39). With 256 antennas and
    64 subcarriers its error rises again.
  cites:
    - [fig04_nine_users, ADAF's MSE is lower than JSFA's, partly]
    - [fig04_nine_users, ADAF's SER is lower than JSFA's, partly]
    - [fig03_theory, With 128 antennas the gap to (39) even vanishes, partly]
    - [section4_analysis, "For separate users, the MSE falls as the array grows", partly]
- title: If you reimplement it
  detail: true
  text: >-
    Repeat the step (19) until it converges, because five steps are too few against a strong side cluster. A user's sector
    needs more beams than a neighbour has taps, so widen it if the angles are rough.
  cites:
    - [fig07_side_clusters, ADAF's MSE is robust to the side clusters, depends]
    - [fig03_theory, With 64 antennas ADAF's MSE has a floor, reproduced]
    - [fig05_angle_error, ADAF's MSE is very robust, partly]
