"""The algorithms and baselines of Guo et al. (IEEE TWC 2021), and unicast MU-MIMO: our yardsticks.

In and out are those of the fast solver and the planner's selection. Start with `solvers.solve` for a frame,
and `selection` for a GOP. Numbers in brackets are the paper's equations. Only this package imports CVXPY.
"""
