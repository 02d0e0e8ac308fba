"""The costly parts of the physical check, compiled: in NumPy they take half as long as the solver.

In: a channel and a schedule. Out: whether it surely passes. Any other schedule goes to the plain check,
which names the fault, and the tests hold these to passing nothing that it refuses. Like it, they use no code
of the solvers. `rows` is for transmissions, and `blocks` for transport blocks.
"""
