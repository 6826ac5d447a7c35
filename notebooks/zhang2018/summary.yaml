- title: What holds
  text: >-
    Separate users can share one training block, and FS-BEAM is then {{ measured(1) }} dB better than giving each a short
    slot. It also finds their angles. At random angles and up to 10 dB, grouping the users who overlap lowers the MSE by
    {{ measured(3, ", (-10|-5|0|5|10) dB") }} dB.
  cites:
    - [fig04_four_users, FS-BEAM is substantially better than FS-Time-Div-I., reproduced]
    - [fig04_four_users, For users well apart at high SNR, reproduced]
    - [fig07_random_four_users, Grouping gives a much lower MSE, partly]
- title: Misses at the paper's own settings
  text: >-
    With a spread of 10°, FS-BEAM is {{ measured(1, "SER 0.1, spread 10") }} dB behind perfect zero forcing at an error rate of 0.1, where the paper says under 2, and
    {{ measured(2, "SER 0.1, spread 10") }} dB behind FS-Time-Div-II. At 10 dB, zero forcing with least-squares channels overtakes FS-BEAM-UG.
    The large gaps to RMCE-IIC are untestable, because we had to guess its pilots.
  cites:
    - [fig04_four_users, FS-BEAM detects within 2 dB, partly]
    - [fig04_four_users, FS-BEAM's error rate all but equals, partly]
    - [fig07_random_four_users, FS-BEAM-UG detects substantially better than zero forcing, partly]
    - [fig04_four_users, FS-BEAM is better than RMCE-IIC by as much, untestable]
    - [fig07_random_four_users, FS-BEAM-UG is substantially better than RMCE-IIC, untestable]
    - [fig08_random_ten_users, "With 128 subcarriers, RMCE-IIC stays", untestable]
- title: Misses only at the far end of our axes
  detail: true
  text: >-
    From 15 dB, sidelobes leave FS-BEAM {{ measured(1, " (15|20) dB") }} dB above its formula, and mislead the grouping, which gains only
    {{ measured(2, " 20 dB") }} dB at 20 dB. At the lowest SNRs, which include that of our 512 antennas, the iteration needs more steps than the paper says.
    With 32 antennas the users are not separate, and an assumed spread of 1° or 2° is too narrow.
  cites:
    - [fig04_four_users, "Above 0 dB, FS-BEAM almost meets", partly]
    - [fig07_random_four_users, Grouping gives a much lower MSE, partly]
    - [fig07_random_four_users, FS-BEAM-UG detects substantially better than FS-BEAM, partly]
    - [fig07_random_four_users, FS-BEAM-UG detects properly, partly]
    - [fig08_random_ten_users, With 128 subcarriers FS-BEAM-UG does much better, partly]
    - [fig03_convergence, "With CFOs within ±0.1, two iterations", partly]
    - [fig03_convergence, "Low SNR, or CFOs within ±0.2", partly]
    - [fig04_four_users, FS-BEAM's MSE is like that of FS-Time-Div-II, partly]
    - [fig04_four_users, FS-BEAM detects substantially better than zero forcing, partly]
    - [fig11_antennas, "For users well apart, perfect MRC", partly]
    - [fig11_antennas, With a short training block, partly]
    - [fig11_antennas, With a long enough block, partly]
    - [fig09_assumed_spread, "With four users, a wrong spread", partly]
- title: If you reimplement it
  detail: true
  text: >-
    Correct the sign of (10) and (11), and the expected SNR of Section IV. At an SNR of 20 dB, two repairs of our own to the grouping rule raise its gain to
    {{ measured(1, " 20 dB", under="our two repairs") }} dB. Do not trust the angles of users who overlap. The printed operation counts are for three iterations, and not five.
  cites:
    - [fig07_random_four_users, Grouping gives a much lower MSE, partly]
    - [fig07_random_four_users, "Where users overlap, FS-BEAM's angle", not reproduced]
    - [complexity, "For six users, FS-BEAM takes", reproduced]
