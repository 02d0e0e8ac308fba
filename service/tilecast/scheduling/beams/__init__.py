"""The first half of the paper's Theorem 1: the best multicast beam of each receiver set on each subcarrier.

In: the channel and the receiver sets. Out: `Costs`, with each beam's cost Q and a proven floor under it.
Start with `lanes` for the mathematics, and `solving` for its order. `search` runs it on every pair of a group
and a subcarrier, and `pairs` on a few; `costs` has a class for each. `steering` gives the antennas' weights.
"""
