"""Once per GOP: which quality of which tiles goes to which users. Pure and deterministic.

In: a cell, its users and their recent CSI. Out: a checked `Plan`. Start with `planner.make_plan`. It splits
the tiles by who wants them (`partition`), chooses qualities (`selection`), forms messages (`messages`,
`folding`), judges them on sample frames (`forecast`), and under a budget lowers qualities (`rationing`).
"""
