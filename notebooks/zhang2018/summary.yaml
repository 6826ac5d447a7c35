- title: What holds
  text: >-
    With users well apart, FS-BEAM needs only one shared training block and does far better than giving each user a short
    slot. Grouping removes most of the floor that users at one angle cause, and a larger array lowers what is left.
  cites:
    - [fig04_four_users, FS-BEAM is substantially better than FS-Time-Div-I., reproduced]
    - [fig07_random_four_users, Grouping gives a much lower MSE, reproduced]
    - [fig08_random_ten_users, More antennas improve FS-BEAM-UG, reproduced]
- title: What holds only with a condition
  text: >-
    The analytic MSE (30) is met up to 10 dB; above that, other users leak in through the sidelobes. The 10 dB over
    RMCE-IIC appear only if its pilots are packed tightly, and are 8 dB with the widest shifts. Below 0 dB, five
    iterations can leave FS-BEAM behind the slotted scheme that it is said to match.
  cites:
    - [fig04_four_users, "Above 0 dB, FS-BEAM almost meets", depends]
    - [fig04_four_users, FS-BEAM is better than RMCE-IIC by as much, depends]
    - [fig04_four_users, Its MSE is like that of FS-Time-Div-II, partly]
- title: If you reimplement it
  text: >-
    Mend the sign of (10) and (11), and the grouping rule of Section IV, which as printed gains little. Iterate more than
    five times at low SNR. The printed operation counts are those of three iterations.
  cites:
    - [fig07_random_four_users, FS-BEAM-UG detects substantially better than FS-BEAM, reproduced]
    - [fig03_convergence, The five iterations of the later figures, partly]
    - [complexity, "For six users, FS-BEAM takes", depends]
