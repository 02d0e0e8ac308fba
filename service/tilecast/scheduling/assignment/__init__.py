"""The second half of the paper's Theorem 1: which message gets each subcarrier, at Shannon's rates.

In: the cost Q of each message on each subcarrier, and its need in nats. Out: an owner for each subcarrier,
and a lower bound. Start with `search`. It seeds an assignment (`seeding`, `matching`), improves it by
exchanges (`graph`, `exchange`) and proves it (`bound`). `flat` and `pricing` are rough models that the
planner uses too.
"""
