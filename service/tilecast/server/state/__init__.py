"""What the service remembers. `stores` keep cells and plans, and `registry` their copies in memory.

The rest is soft: `retention` bounds what is kept of the channels, and `live` feeds the dashboard.
"""
