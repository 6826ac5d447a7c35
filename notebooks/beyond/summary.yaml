- title: What holds
  text: >-
    With nine overlapping users on a calibrated line of 64 or 128 antennas, the joint receiver is within 1 dB of the
    bound from 0 to 30 dB, and is told no angles. Textbook SAGE is as good if it is told the true angles. With those
    that FS-BEAM estimates it is 1 to 37 dB behind, and the gap grows with the SNR.
  cites:
    - [joint_bound, "With fixed angles, M=64: without the angles", reproduced]
    - [joint_bound, "At fixed angles, textbook SAGE", reproduced]
    - [joint_bound, It is substantially better than SAGE with the angles, partly]
- title: How many users
  text: >-
    On 64 antennas at 20 dB, ours keeps the error rate under 1% for 30 evenly spaced users. SAGE, told the angles,
    supports one more, and the best of the papers' methods supports 9. At random angles ours and SAGE both support about
    14, and the papers' methods at most 6.
  cites:
    - [league, "With users evenly spaced, it supports at least as many as any", reproduced]
    - [league, "With users evenly spaced, it supports at least as many as SAGE", not reproduced]
    - [league, "With users at random angles, it supports at least as many as any", reproduced]
- title: Where ours loses
  text: >-
    At an SNR of -20 dB it is 3 dB behind five iterations of JSFA, and 2 dB behind SAGE. On an NR slot with one DM-RS
    symbol and small offsets, it is behind an estimator that answers zero, by 2 dB at 0 dB and by 12.7 dB at -10 dB.
    With data on the other comb at 0 dB, one user in 320 gets a wrong alias and a standard error that is far too small.
  cites:
    - [league, "With or without the hint, ours is never more than 0.5 dB behind the best paper method: 4 users apart", not reproduced]
    - [league, Told no angles, partly]
    - [nr_uplink, It is never more than 0.5 dB behind, partly]
    - [nr_uplink, "From 0 dB up, its standard errors", partly]
- title: Our changes to the papers' methods
  text: >-
    Using every pair of blocks saves mukherjee2015 5 to 8 dB of SNR. Tracking the phase cuts zeng2007's error rate more
    than tenfold from 20 to 30 dB, but still needs 4 to 6 dB more SNR than the ideal receiver. Decided data help lee2012
    in a typical frame, but gain under 1 dB in the mean from 30 dB, because the initialiser's failures remain.
  cites:
    - [improve_mukherjee2015, Maximum likelihood reaches, reproduced]
    - [improve_zeng2007, "With consecutive pilots, tracking cuts", reproduced]
    - [improve_zeng2007, "With tracking, the receiver comes within", not reproduced]
    - [improve_lee2012, With 32 pilots, not reproduced]
