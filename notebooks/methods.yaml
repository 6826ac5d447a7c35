# The table that opens the report. `cfolab.replication.report.summaries` explains the format.
- method: FS-BEAM
  paper: zhang2018
  corrections:
    text: Correct the signs in equations (10) and (11), and wrap the grid of beams.
  range:
    text: >-
      Users lie well apart on {{ setting(1, "antennas") }} antennas, with CFOs within ±{{ setting(1, "max_cfo_spacings") }} subcarrier spacings.
    cites: [&gaps [beyond/array_bound, "From 0 dB up, each of the papers' methods", partly]]
  distance:
    text: >-
      It is {{ measured(1, "^FS-BEAM, (0|5|10) dB") }} dB above at SNRs of 0 to 10 dB, and {{ measured(1, "^FS-BEAM, 20 dB") }} dB at 20 dB.
    cites: [*gaps]
  failures:
    text: We saw {{ how_often(1, "FS-BEAM", "cfo_mse_outlier_rate") }}.
    cites: [&failures [beyond/array_bound, None of them fails outright, partly]]
  remedy:
    text: Counting time from the block's middle gains {{ measured(1) }} dB at -10 dB.
    cites: [[beyond/improve_zhang2018, Centring lowers, reproduced]]

- method: FS-BEAM-UG
  paper: zhang2018
  corrections:
    text: Also multiply the grouping rule's expected SNR by the number of antennas.
  range:
    text: A few users may also stand at random angles, at SNRs of up to 10 dB.
  distance:
    text: >-
      It is {{ measured(1, "^FS-BEAM-UG, (0|5|10) dB") }} dB above at SNRs of 0 to 10 dB, and {{ measured(1, "^FS-BEAM-UG, 20 dB") }} dB at 20 dB.
    cites: [*gaps]
  failures:
    text: At 20 dB, {{ how_often(1, "FS-BEAM-UG", "cfo_mse_outlier_rate", snr_db=20) }} fails.
    cites: [*failures]
  remedy:
    text: >-
      Two repairs of the grouping cut the distance to
      {{ db(curve(1, "FS-BEAM-UG, repaired", "cfo_mse", snr_db=20) / curve(1, "CRB", "cfo_mse", case="Zhang's Fig. 7", snr_db=20)) }} dB at 20 dB.
    cites: [*gaps]

- method: ADAF
  paper: ge2019
  corrections:
    text: We repeat the step (19) until it settles, because five can be too few.
  range:
    text: The angles are known, but may overlap. Nine users meet a floor on 64 antennas, but not on 128.
    cites:
      - [ge2019/fig03_theory, With 128 antennas ADAF's MSE has no floor, reproduced]
      - [ge2019/fig03_theory, With 64 antennas ADAF's MSE has a floor, reproduced]
  distance:
    text: It is {{ measured(1, "^ADAF") }} dB above at SNRs of 0 to 20 dB.
    cites: [*gaps]
  failures:
    text: We saw {{ how_often(1, "ADAF", "cfo_mse_outlier_rate") }}.
    cites: [*failures]
  remedy:
    text: >-
      We know of none. The textbook estimator SAGE gains
      {{ db(curve(1, "ADAF", "cfo_mse") / curve(1, "SAGE, estimated angles", "cfo_mse", case="Ge's Fig. 4, M=128")) }} dB.
    cites: [[beyond/opponents, Where the papers' methods are meant to work, partly]]

- method: Two steps (TS)
  paper: zeng2007
  corrections:
    text: Reverse the taps in Algorithm 1. We also wrap the estimate into its range.
  range:
    text: The OFDM is zero-padded, with CFOs within ±{{ setting(1, "max_cfo_spacings") }} spacings and SNRs from 15 dB.
    cites: [&zeng [beyond/improve_zeng2007, "From 15 dB up, our receiver loses", reproduced]]
  distance:
    text: >-
      With consecutive pilots it is
      {{ db(curve(1, "TS", "cfo_mse", link="consecutive", snr_db=[15, 20, 25]) / curve(1, "CRB", "cfo_mse", link="consecutive", snr_db=[15, 20, 25])) }}
      dB above at SNRs of 15 to 25 dB.
    cites: [*zeng]
  failures:
    text: >-
      At 10 dB, {{ how_often(1, "TS", "cfo_mse_outlier_rate", link="consecutive", snr_db=10) }} fails. With periodic pilots, even from 15 dB,
      {{ how_often(1, "TS", "cfo_mse_outlier_rate", link="periodic", snr_db=[15, 20, 25]) }} does.
    cites: [*zeng]
  remedy:
    text: Refining the CFO from the data's fourth power stops the constellation from spinning.
    cites: [*zeng]

- method: Line search (LS)
  paper: lee2012
  corrections:
    text: Add the second pass of (13) to the first, and solve for real CFOs. We also wrap the sum.
  range:
    text: OFDMA pilots repeat, with CFOs within ±{{ setting(1, "max_cfo_spacings") }} spacings and SNRs of 15 to 25 dB.
    cites: [&lee [lee2012/fig03_estimators, "Above 10 dB, LS approaches", not reproduced]]
  distance:
    text: >-
      With {{ setting(1, "pilots") }} pilots in tiles it is {{ measured(1, "^(15|20|25) dB") }} dB above there, and {{ measured(1, "^40 dB") }} dB at 40 dB.
    cites: [*lee]
  failures:
    text: >-
      Even at 40 dB, {{ how_often(1, "LS", "cfo_mse_outlier_rate", case="as in the paper", snr_db=40) }} fails.
    cites: [*lee]
  remedy:
    text: >-
      Keeping the better of two first estimates cuts the distance to
      {{ db(curve(1, "safe start", "cfo_mse", case="tiles", snr_db=40) / curve(1, "CRB", "cfo_mse", case="tiles", snr_db=40)) }} dB at 40 dB.
    cites: [[beyond/improve_lee2012, At 30 and 40 dB, reproduced]]

- method: Correlator
  paper: mukherjee2015
  corrections:
    text: The estimator needs none.
  range:
    text: Users send impulses on one carrier, with CFOs within ±π / (users × taps) radians a sample.
  distance:
    text: With 40 antennas it is {{ measured(1) }} dB above at SNRs of 5 to 20 dB.
    cites: [[mukherjee2015/fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]]
  failures:
    text: >-
      From -10 dB we saw {{ how_often(1, "simulated", "cfo_mse_outlier_rate", case="more antennas", snr_db=[-10, -7.5, -5, -2.5, 0, 5, 10]) }}.
    cites: [&saving [beyond/improve_mukherjee2015, Maximum likelihood reaches, reproduced]]
  remedy:
    text: >-
      Comparing the pilot's first and last thirds saves
      {{ curve(1, "simulated", "required_snr_db", case="more antennas") - curve(1, "thirds", "required_snr_db", case="more antennas") }} dB of SNR.
    cites: [*saving]
