"""The algorithms and baselines of Guo et al. (IEEE TWC 2021), and unicast MU-MIMO: our yardsticks.

Numbers in brackets are the paper's equations. This is the only package that imports CVXPY.
"""
