"""The wire: bodies that are not already in `tilecast.model`, their encodings, and the video's bytes.

`codec` turns models into JSON or MessagePack and bytes into plain data, which `structure` limits and `bodies`
validates; start there. `dialects` and `axes` read bodies as MATLAB, Octave and PowerShell write them.
`sender` turns schedules into chunks of video, and `receiver` chunks into tiles.
The sender keeps a `queue` for each message, and feeds ACKs and NACKs to an `outer_loop`. When a plan is
replaced, `holdings` tells it which bytes the headsets already have.
"""
