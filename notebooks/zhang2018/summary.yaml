- title: What holds
  text: >-
    Separate users can share one training block, and FS-BEAM is then {{ measured(1) }} dB better than giving each a short
    slot. At random angles, grouping the users who overlap lowers the error by {{ measured(2) }} dB.
  cites:
    - [fig04_four_users, FS-BEAM is substantially better than FS-Time-Div-I., reproduced]
    - [fig07_random_four_users, Grouping gives a much lower MSE, reproduced]
- title: What differs from print
  text: >-
    The gaps of 10 dB to RMCE-IIC are at most {{ [measured(1) | max, measured(2) | max] | max }} dB against our reconstruction of it, but they
    grow if its pilots are packed more tightly. FS-BEAM
    takes {{ measured(3) }} million multiplications with the paper's five iterations; the printed 5.9 million is the count for three.
  cites:
    - [fig04_four_users, FS-BEAM is better than RMCE-IIC by as much, depends]
    - [fig08_random_ten_users, "With 128 subcarriers, RMCE-IIC stays", partly]
    - [complexity, "For six users, FS-BEAM takes", not reproduced]
- title: If you reimplement it
  text: >-
    Correct the sign of (10) and (11), and the grouping rule of Section IV. Iterate more at low SNR, because five
    iterations lose {{ measured(1, "^-10 dB") }} dB at -10 dB.
  cites:
    - [fig03_convergence, The five iterations of the later figures, partly]
    - [fig07_random_four_users, FS-BEAM-UG detects properly, reproduced]
