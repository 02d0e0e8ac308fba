"""Who does the work. Start with `dispatch`, which picks a `pool` of threads or of `processes` by `costs`.

`errands` ends work that nobody waits for, and `startup` gets the kernels.
"""
