"""The browser page: a live run to watch and steer, played by Mesa's SolaraViz.

A `Tab` holds one or two `Arm`s, and turns them into plain data. Templates draw that data and
never take markup from it, so users' names stay text. Only `app`, `widgets` and `server` need the
`view` extra.
"""
