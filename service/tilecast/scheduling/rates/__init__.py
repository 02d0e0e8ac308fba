"""How much of each message a frame sends, where that is not the plan's rate.

`pacing` comes before the solver: a backlog and the gains in, this frame's rates out. `budget` comes after it:
a solution in, and what is left of it within a power budget out.
"""
