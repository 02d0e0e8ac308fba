"""These tests need the `phy` extra. `make phy` runs them, and `make test` does not."""

from tilecast_sim.phy.trial import use_one_core

use_one_core()
