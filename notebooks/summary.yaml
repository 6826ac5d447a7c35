# The first paragraph sums up the scoreboard, and the others are the report's findings.
- title: What we found
  text: The clear misses concern the bound.
  cites:
    - [lee2012/fig03_estimators, "Above 10 dB, LS approaches", not reproduced]
    - [mukherjee2015/fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]
- title: Fitting all users at once reaches the bound
  text: >-
    With nine overlapping users at fixed angles on a large array, our receiver is within
    {{ (claims[0].measured + claims[1].measured) | map(attribute="high") | max }} dB of the bound from 0 to 30 dB. The textbook joint estimator, SAGE, is as good.
  cites:
    - [beyond/joint_bound, "With fixed angles, M=64: without the angles", reproduced]
    - [beyond/joint_bound, "With fixed angles, M=128: without the angles", reproduced]
    - [beyond/joint_bound, SAGE is within 1 dB of the joint receiver when it learns the angles, reproduced]
- title: Our lead over SAGE is small
  text: >-
    A SAGE that learns each user's spectrum of angles is at most {{ measured(1) | max }} dB behind on ten uplinks at 0 and 20 dB, though it is slower.
    It supports {{ curve(1, "SAGE, learnt spectrum", "users_sustained") }} evenly spaced users on 64 antennas, against our {{ curve(1, "joint", "users_sustained") }}, which is too close to call.
  cites:
    - [beyond/opponents, SAGE with a learnt spectrum is at most, partly]
- title: Our receiver loses where there is little to learn from
  text: >-
    At an SNR of -20 dB it is {{ measured(1, "^joint, largest") }} dB behind the best published method. On a 5G slot with one pilot
    symbol and small CFOs, it is {{ measured(2, "one DM-RS symbol, (-10|0) dB") }} dB worse than answering zero, from 0 down to -10 dB. Where data
    lie between the pilots' subcarriers, at 0 dB, it gives one user in
    {{ 1 / curve(2, "joint", "confidently_wrong", case="data on the other comb", snr_db=0) }} a wrong answer with a small standard error.
  cites:
    - [beyond/league, "The joint receiver, with or without angles, is at most 0.5 dB behind the papers' best: 4 users apart", not reproduced]
    - [beyond/nr_uplink, The joint fit is never more than 0.5 dB behind, partly]
- title: A short simulation hides Lee's floor
  text: >-
    One as short as the paper's would agree with the paper in {{ 100 * claims[0].readings[0].share_of_runs }}% of runs.
  cites:
    - [lee2012/fig03_estimators, "Above 10 dB, LS approaches", not reproduced]
