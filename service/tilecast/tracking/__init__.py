"""What is known of each headset's channel, from its soundings.

In: soundings, a few in each frame. Out: the `Knowledge` that a frame is scheduled on. Start with `tracker`.

    intake       which soundings are valid
    tracks       the arrays that hold what has been learnt
    learning     a sounding's effect on its headset's covariance; `ageing` on how fast the channel changes
    forecasting  what is still known at a later time
    clock        frames that come twice, late, or after the clock has jumped
"""
