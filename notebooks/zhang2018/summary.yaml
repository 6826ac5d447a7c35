- title: What holds
  text: >-
    With users well apart, FS-BEAM needs only one shared training block and does far better than giving each user a
    short slot. Grouping removes most of the floor that users at one angle cause, and a longer training block lowers
    what is left.
  cites:
    - [fig04_four_users, FS-BEAM is substantially better than FS-Time-Div-I., reproduced]
    - [fig07_random_four_users, Grouping gives a much lower MSE, reproduced]
    - [fig08_random_ten_users, More subcarriers improve it too, reproduced]
- title: What holds up to a certain SNR
  text: >-
    Our axes may be longer than the paper's. The analytic MSE (30) is met from 5 to 10 dB, and is 3.9 dB too low at 20
    dB, where other users leak in through the sidelobes. At random angles, grouping detects better than zero forcing
    with least-squares channels from -5 to 5 dB, but its small floor puts it up to 9 dB behind at 10 dB and leaves it
    behind above that. For the same reason its lead over RMCE-IIC, with a spread of 10°, is gone at 20 dB.
  cites:
    - [fig04_four_users, "Above 0 dB, FS-BEAM almost meets", partly]
    - [fig07_random_four_users, It also detects substantially better, partly]
    - [fig07_random_four_users, FS-BEAM-UG is substantially better than RMCE-IIC, partly]
- title: What misses at the edges
  text: >-
    Below 0 dB, five iterations are too few. With a spread of 10° at -5 dB, FS-BEAM is then 4.7 dB behind the slotted
    scheme that it is said to match, though at -10 dB it is 12 dB ahead. In Fig. 11 it stays close to zero forcing up to
    256 antennas, and has 23 times the error rate with 512. An assumed spread from 3° to 10° costs little, but one of 1°
    costs 5 to 9 dB.
  cites:
    - [fig04_four_users, Its MSE is like that of FS-Time-Div-II, partly]
    - [fig11_antennas, With a long enough block, partly]
    - [fig09_assumed_spread, "With four users, a wrong spread", partly]
- title: What is smaller or larger than printed
  text: >-
    The gaps of 10 dB to RMCE-IIC are 7 to 8.5 dB against our reconstruction of it, and grow beyond 10 dB at high SNR if
    its pilots are packed more tightly. With the paper's five iterations, FS-BEAM and FS-BEAM-UG take 9.8 and 16 million
    multiplications. The printed 5.9 and 12 million are the counts for three.
  cites:
    - [fig04_four_users, FS-BEAM is better than RMCE-IIC by as much, partly]
    - [fig08_random_ten_users, There a gap of more than 10 dB, partly]
    - [complexity, "For six users, FS-BEAM takes", not reproduced]
    - [complexity, "For six users, FS-BEAM-UG takes", not reproduced]
- title: If you reimplement it
  text: >-
    Correct the sign of (10) and (11), and the grouping rule of Section IV, which as printed gains little. Iterate more
    than five times at low SNR.
  cites:
    - [fig07_random_four_users, FS-BEAM-UG does detect properly, reproduced]
    - [fig03_convergence, The five iterations of the later figures, partly]
