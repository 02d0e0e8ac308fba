"""`link: nr-slots`: transport blocks that a gNB can send.

In: the channel, each message's bits, and the plan's arrangement. That puts messages into *clusters*, which
lie on the same resource blocks as streams, and clusters into *bundles*, which split the band of the same
slots. Out: blocks. Start with `search`, which calls these in turn:

    division   each cluster's part of the band and each bundle's slots, on a flat model
    beams      a beam for each message and precoding group, with `band`, `listeners` and `metric`
    filling    each block's scheme and length
    powers     the least powers at which every receiver decodes; `limits` keeps them within the caps
"""
