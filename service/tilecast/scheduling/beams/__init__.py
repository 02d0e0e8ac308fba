"""The first half of the paper's Theorem 1: the best multicast beam of each receiver set on each subcarrier.

In: the channel and the receiver sets. Out: `Beams`, with each beam's cost Q and a proven floor under it.
Start with `lanes` for the mathematics, then `search`, which runs it over a frame. `steering` turns the few
beams that end up in use into antenna weights.
"""
