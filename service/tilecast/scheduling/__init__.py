"""Once per frame: from a plan's messages and the channel to subcarriers, beams, powers and a lower bound.

In: a `Layout` of the messages and a `Frame` of CSI. Out: a `Solution`. All are pure functions of arrays.
Start with `fast.solve`, the outline, which calls these in turn:

    beams/        the cost Q of each receiver set on each subcarrier
    assignment/   which message gets each subcarrier, at Shannon's rates
    schemes/      the same, with modulation and coding schemes
    single        a schedule with one stream, from either of those
    spatial/      more streams on a subcarrier

`slots/` stands in for all of those on `link: nr-slots`. `rates/` comes before and after it. `effort` says how
long each stage works, and `tuning` holds every constant that was found by experiment.
"""
