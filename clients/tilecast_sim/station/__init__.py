"""The emulated base station: a scenario goes in, and a table of what happened comes out.

Start with `driver`, which has `playing` run each of the `schemes` by the `slot_clock`, on frames
drawn `ahead`. `delivery` carries a GOP's bytes, `tally` counts, and `report` and `verdict` print.
"""
