"""What a cell is fed: who watches what, over which channel. Simulated, or read from files.

A preset, a file or flags go in and make a `spec.Scenario`. From that, `world.World` gives each GOP's users
and each frame's `air`. Start with those two; `fading`, `motion` and `content` are the world's parts. A
`moving` crowd has the rays of `cdl`, and the `sounder` measures it.
"""
