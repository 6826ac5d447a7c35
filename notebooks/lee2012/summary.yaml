- title: What holds
  text: >-
    The cheaper line search, LLS, takes the fewest multiplications. From 15 dB up it is within {{ measured(2) | max }} dB of LS, and their error rates are alike. We cannot
    test the gaps to two baselines that the paper only sketches.
  cites:
    - [fig02_complexity, LLS takes the fewest, reproduced]
    - [fig03_estimators, "At moderate and high SNR, LLS is slightly worse", reproduced]
    - [fig05_bit_errors, LLS has the same error rate, reproduced]
    - [fig03_estimators, "At 40 dB, GS is about", untestable]
    - [fig03_estimators, "At 40 dB, AHE is about", untestable]
- title: Misses at the paper's own settings
  text: >-
    The paper's SNRs reach 40 dB, where rare failures put LS {{ measured(2, " 40 dB") }} dB above the bound with the pilots of Fig. 4. Twice the
    pilots then gain more than the stated 3 dB. Subbands have the same floor. Interleaved subcarriers show none, and stay
    {{ measured(4, "interleaved") }} dB above the bound, just outside our tolerance.
  cites:
    - [fig03_estimators, "Above 10 dB, LS approaches", not reproduced]
    - [fig04_pilots, "At moderate and high SNR, LS approaches the bound even", not reproduced]
    - [fig04_pilots, Going from 12 to 24 pilots, partly]
    - [fig03_estimators, "At moderate and high SNR, LS approaches the bound with any", not reproduced]
- title: If you reimplement it
  detail: true
  text: >-
    Add the second pass of (13) to the first, and wrap the sum into the range of (13), or it can end on an alias. Solve (16) and (18) for real CFOs.
    Check the fit afterwards, because the first estimate can still fail without a sign.
  cites:
    - [fig03_estimators, Repeating (13), reproduced]
