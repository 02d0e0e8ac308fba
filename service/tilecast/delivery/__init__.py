"""The video's bytes: schedules go in, and chunks come out; chunks go in, and tiles come out.

Start with `sender`, which turns schedules into chunks, and `receiver`, which turns chunks into tiles. The
sender keeps a `queue` for each message, and feeds ACKs and NACKs to an `outer_loop`. When a plan is replaced,
`holdings` tells it which bytes the headsets already have.
"""
