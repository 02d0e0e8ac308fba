"""What the air does, in NumPy that the solvers, the check and the SDK share.

`channel` brings CSI to one convention and scale. On subcarriers, `margins` allow for its error. On slots,
`grid` has the slots and resource blocks, `coding` the transport blocks and when they decode, and `allowances`
what they keep in hand.
"""
