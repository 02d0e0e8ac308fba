"""Several streams on a subcarrier, each with its own beam and each heard by the others as noise.

In: a schedule with one stream a subcarrier. Out: one that needs less power, or the same. Start with `search`:

1. `selection` chooses which messages share each subcarrier. It prices a set with `candidate` and `mmse`, and
   values it with the water levels of `pattern`.
2. `rates` spreads each message's rate over its rows, which sets their SINRs.
3. `serving` finds beams (`precoding`) and the least powers (`power_control`) for those, and 2 is done again.
"""
