"""From a request to a call of the service, and back.

Start with `routes`. A frame passes `gate` (keys and logs), its route and `intake` (bytes to a request), and
`wire` encodes the reply. `app.create_app` puts these together.
"""
