"""The video's bytes: schedules go in, and chunks come out; chunks go in, and tiles come out.

Start with `sender`, which turns schedules into chunks, and `receiver`, which turns chunks into tiles. The
sender keeps a `queue` for each message, in the order that `worth` gives to tiles and `standing` to headsets.
When not all will fit, `offer` picks each frame's bytes across the messages. ACKs and NACKs feed an
`outer_loop`. When a plan is replaced, `holdings` tells which bytes the headsets already have.
"""
