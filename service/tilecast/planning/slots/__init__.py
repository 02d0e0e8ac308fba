"""Planning for `link: nr-slots`, where a frame has few slots and a headset may be in few groups.

In: the messages of a selection. Out: fewer messages, their arrangement in clusters and bundles, and the
antennas that stay on. Start with `forecast`, which has `trials` schedule the candidates on `outlooks`:

    grouping    which messages to join, afresh; `lasting` does so from the groups of the GOP before
    arranging   which share resource blocks, and which share slots
    antennas    how many stay on, and which
"""
