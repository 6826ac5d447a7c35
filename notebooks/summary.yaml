# The first paragraph opens the report, and the others are its findings.
- title: What we found
  text: >-
    The clear misses are Zhang's operation counts, and the claim that Mukherjee's estimator approaches the Cramér-Rao
    bound, which is the least error that an unbiased estimator can have. The picture shows another uplink, with 64 antennas.
    There our own receiver reaches the bound, while the published methods level off as the signal-to-noise ratio (SNR) rises.
  cites:
    - [mukherjee2015/fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]
    - [zhang2018/complexity, "For six users, FS-BEAM takes", not reproduced]
    - [beyond/joint_bound, "With fixed angles, M=64: without the angles", reproduced]
- title: A joint fit reaches the bound without knowing the angles
  text: >-
    With nine overlapping users at fixed angles on a calibrated line of 64 or 128 antennas, the mean squared error (MSE) of our receiver is
    within {{ (claims[0].measured + claims[1].measured) | map(attribute="high") | max }} dB of the bound at SNRs from 0 to 30 dB. The textbook joint estimator, SAGE, is as good.
  cites:
    - [beyond/joint_bound, "With fixed angles, M=64: without the angles", reproduced]
    - [beyond/joint_bound, "With fixed angles, M=128: without the angles", reproduced]
    - [beyond/joint_bound, "At fixed angles, textbook SAGE", reproduced]
- title: That receiver supports more users
  text: >-
    On 64 antennas at 20 dB, it keeps the error rate under 1% for {{ curve(1, "joint", "users_sustained") }} evenly spaced users, or
    about {{ curve(1, "joint", "users_sustained_random") }} at random angles. For the best published method these numbers are
    {{ curve(1, "joint", "users_sustained") - measured(1) }} and {{ curve(1, "joint", "users_sustained_random") - measured(2) }}, and for SAGE with the true angles they are
    {{ curve(1, "SAGE", "users_sustained") }} and about {{ curve(1, "SAGE", "users_sustained_random") }}.
  cites:
    - [beyond/league, "With users evenly spaced, the joint receiver supports at least as many as any", reproduced]
    - [beyond/league, "With users at random angles, the joint receiver supports at least as many as any", reproduced]
- title: It loses where there is little to learn from
  text: >-
    At an SNR of -20 dB it is {{ measured(1, "^joint, largest") }} dB behind the best published method. On a 5G slot with one pilot
    symbol and small CFOs, it is {{ measured(2, "one DM-RS symbol, (-10|0) dB") }} dB worse than answering zero, from 0 down to -10 dB. Where data
    lie between the pilots' subcarriers, at 0 dB, it gives one user in
    {{ 1 / curve(2, "joint", "confidently_wrong", case="data on the other comb", snr_db=0) }} a wrong answer with a small standard error.
  cites:
    - [beyond/league, "The joint receiver, with or without angles, is at most 0.5 dB behind the papers' best: 4 users apart", not reproduced]
    - [beyond/nr_uplink, The joint fit is never more than 0.5 dB behind, partly]
- title: Rare failures reverse Zeng's ranking of pilots
  text: >-
    Periodic pilots beat consecutive ones in a typical frame. But a few estimates wrap around the edge of their range, which
    makes their mean CFO error {{ -measured(1, "CFOs, (15|20|25|30|35) dB") }} dB worse from 15 to 35 dB.
  cites:
    - [zeng2007/fig03_consecutive_nmse, "For CFOs within ±N/2K, periodic pilots", partly]
    - [zeng2007/fig03_consecutive_nmse, Periodic pilots are also better, reproduced]
- title: A large array does not bring Mukherjee's estimator to the bound
  text: >-
    With 40 antennas it stays {{ measured(1) }} dB above the bound from 5 to 20 dB, because it compares only neighbouring pilot
    blocks. Using every pair of blocks meets the bound, and saves {{ measured(3) }} dB of SNR.
  cites:
    - [mukherjee2015/fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]
    - [beyond/improve_mukherjee2015, From -10 dB it meets the bound, reproduced]
    - [beyond/improve_mukherjee2015, Maximum likelihood reaches, reproduced]
- title: Zhang's beams leak at high SNR
  text: >-
    With four separate users, the formula for the MSE holds from 5 to 10 dB. At 20 dB it is {{ measured(1, " 20 dB") }} dB too low,
    because other users leak in through the sidelobes.
  cites:
    - [zhang2018/fig04_four_users, "Above 0 dB, FS-BEAM almost meets", partly]
- title: Ge's method needs a large array to tolerate wrong angles
  text: >-
    With 128 antennas, angle errors of 10° cost at most {{ measured(1, "±10°, M=128") | max }} dB from -5 to 30 dB. With 64 antennas they
    cost {{ measured(1, "±10°, M=64, (15|20|25|30) dB") }} dB from 15 to 30 dB.
  cites:
    - [ge2019/fig05_angle_error, ADAF's MSE is very robust, partly]
