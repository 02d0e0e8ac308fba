"""What the air does, in NumPy that the solvers, the check and the SDK share.

`channel` brings CSI to one convention and scale. On subcarriers, `margins` allow for its error. On slots:

    grid          the slots and resource blocks, and `standard` where a cell's are not legal NR
    coding        the transport blocks, and when they decode
    knowledge     what is known of each channel when the blocks are sent
    allowances    what a block keeps in hand for the rest
    consumption   what a schedule costs
"""
