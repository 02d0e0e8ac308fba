"""`link: nr-slots`: transport blocks that a gNB can send.

In: what is known of the channels, each message's bits, and the plan's arrangement. That puts messages into
*clusters*, which lie on the same resource blocks as streams, and clusters into *bundles*, which split the
band of the same slots. Out: blocks. Start with `search`, which calls these in turn:

    room       the slots and resource blocks that are free; `allocation` has those that one block may take
    placing    each cluster's part of the band; `division` gives each bundle its slots, on a flat model
    streams    a cluster with its `beams`, which start from the last frame's `seeds`, and its `powers`
    sending    each block's scheme and length by `filling`, within the caps of `limits`
"""
