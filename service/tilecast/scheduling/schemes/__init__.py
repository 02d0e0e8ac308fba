"""The assignment on `link: nr-256qam`, where each message also gets a modulation and coding scheme.

In: the costs Q, the needs, and the link's schemes. Out: an owner for each subcarrier, a scheme for each
message, and a lower bound. Start with `search`, which alternates between `transport` and `quotes`.
"""
