"""Planning for `link: nr-slots`, where a frame has few slots and a headset may be in few groups.

In: the messages of a selection. Out: fewer messages, and their arrangement in clusters and bundles. Start
with `forecast`, which tries the candidates of `grouping` and `arranging` on the sample frames.
"""
