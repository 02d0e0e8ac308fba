"""The HTTP service: requests in JSON or MessagePack go in, and cells, plans and schedules come out.

Start with `routes`. A frame passes `gate` (keys and logs), its route, `intake` (bytes to a request) and
`service` (the stored plan). The engine solves it on a thread of `pool`, and `wire` encodes the reply. Plans
and the paper's solvers run in `processes`. `app.create_app` puts these together.
"""
