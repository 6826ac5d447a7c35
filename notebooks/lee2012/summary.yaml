- title: What holds
  text: >-
    LLS takes the fewest multiplications. From 15 dB up it is within {{ measured(2) | max }} dB of LS, and their error rates are alike.
  cites:
    - [fig02_complexity, LLS takes the fewest, reproduced]
    - [fig03_estimators, "At moderate and high SNR, LLS is slightly worse", reproduced]
    - [fig05_bit_errors, LLS has the same error rate, reproduced]
- title: What we cannot test
  text: >-
    We cannot test the gaps to two baselines that the paper only sketches.
  cites:
    - [fig03_estimators, "At 40 dB, GS is about", untestable]
    - [fig03_estimators, "At 40 dB, AHE is about", untestable]
- title: If you reimplement it
  text: >-
    Add the second pass of (13) to the first, and wrap the sum into the range of (13). Solve (16) and (18) for real CFOs. Check the fit afterwards, because the
    first estimate can fail without a sign.
  cites:
    - [fig03_estimators, Repeating (13), reproduced]
