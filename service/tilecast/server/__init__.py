"""The HTTP service: requests in JSON or MessagePack go in, and cells, plans and schedules come out.

Start with `service`, which does what the routes of `http` ask. It finds cells and plans in `state`, and has
`workers` plan and solve. `run` puts it on a socket.
"""
