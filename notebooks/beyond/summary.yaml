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
- title: 5G slots
  text: >-
    From 0 to 20 dB it beats a base station's usual estimator by {{ measured(1) }} dB when the users' powers differ by 20 dB. With equal
    powers and small CFOs it gains only {{ measured(2, "equal powers, (0|10|20) dB") }} dB.
  cites:
    - [nr_uplink, "The joint fit is substantially better than the filtered estimator: two users", reproduced]
    - [nr_uplink, The joint fit gains nothing, partly]
- title: Our changes to the papers' methods
  text: >-
    Tracking the phase cuts Zeng's error rate more than tenfold from 20 to 30 dB, but still needs {{ measured(2) }} dB more SNR than an
    ideal receiver. Using decided data as pilots does not remove Lee's failures.
  cites:
    - [improve_zeng2007, "With consecutive pilots, tracking cuts", reproduced]
    - [improve_zeng2007, "With tracking, the receiver comes within", not reproduced]
    - [improve_lee2012, With 32 pilots, not reproduced]
