- title: Other arrays
  text: >-
    On planar, dual-polarised, distributed and uncalibrated arrays, the joint receiver comes within
    {{ [measured(1), measured(2), measured(3), measured(4), measured(5)] | map("max") | max }} dB of the bound, given 16 frames of the same users at 20 dB.
    From a single frame, a distributed array falls
    {{ db(curve(5, "joint, default call", "cfo_mse", case="16 sites of 4, 16 frames") / curve(5, "reference", "cfo_mse", case="16 sites of 4, 16 frames")) }} dB short.
  cites:
    - [real_arrays, "The joint receiver is within 1.5 dB of the bound with known covariances: planar, 16", reproduced]
    - [real_arrays, "The joint receiver is within 1.5 dB of the bound with known covariances: dual-polarised, 16", reproduced]
    - [real_arrays, "The joint receiver is within 1.5 dB of the bound with known covariances: shuffled, 16", reproduced]
    - [real_arrays, "The joint receiver is within 1.5 dB of the bound with known covariances: unknown phases, 16", reproduced]
    - [real_arrays, "The joint receiver is within 2.5 dB of the bound with known covariances: 16 sites", reproduced]
- title: Real hardware
  detail: true
  text: >-
    Under five impairments the joint receiver is never more than 1 dB behind the best other method. Slight phase noise and a large Doppler spread make its standard errors too small.
  cites:
    - [hardware, "The joint receiver is at most 1 dB behind the best other method: phase", reproduced]
    - [hardware, "The joint receiver is at most 1 dB behind the best other method: Doppler", reproduced]
    - [hardware, "The joint receiver is at most 1 dB behind the best other method: quant", reproduced]
    - [hardware, "The joint receiver is at most 1 dB behind the best other method: I/Q", reproduced]
    - [hardware, "The joint receiver is at most 1 dB behind the best other method: timing offsets", reproduced]
    - [hardware, "Its standard errors are right within a factor of 1.5: phase", partly]
    - [hardware, "Its standard errors are right within a factor of 1.5: Doppler", partly]
- title: 5G slots
  detail: true
  text: >-
    From 0 to 20 dB it beats a base station's usual estimator by {{ measured(1) }} dB when the users' powers differ by 20 dB. But once that
    estimator cancels the leakage and chooses an alias, our lead is at most {{ [measured(2), measured(3), measured(4), measured(5), measured(6), measured(7), measured(8)] | map("max") | max }} dB in all seven cases.
  cites:
    - [nr_uplink, "The joint fit is substantially better than the filtered estimator: two users", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: equal", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: two users", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: offsets", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: one DM-RS", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: Doppler", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: data on", reproduced]
    - [nr_uplink, "From 0 dB up, the refined estimator is as good as the joint fit: eight", reproduced]
- title: Our changes to the papers' methods
  detail: true
  text: >-
    Deciding the data brings Zeng's uplink within 0.5 dB of an ideal receiver from 10 dB up. It puts Lee's uplink {{ measured(3) }} dB below the paper's bound at 30 and 40 dB, with no floor.
    At high SNR, simpler versions come close to both.
  cites:
    - [improve_zeng2007, "From 15 dB up, our receiver loses", reproduced]
    - [improve_zeng2007, It still does so at 10 dB, reproduced]
    - [improve_lee2012, At 30 and 40 dB, reproduced]
    - [improve_lee2012, "From 30 dB up, three plain rounds", inconclusive]
