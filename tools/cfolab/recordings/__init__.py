"""From a recording to a CFO for each frame and user.

`formats` and `pilots` read the files. `driver` then leads the work, through the `finder` of either `blocks` or `slots`.
`summary`, `output` and `plot` present the `result`.
"""
