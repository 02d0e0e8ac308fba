import re
import runpy
from pathlib import Path


def test_the_example_schedules_blocks_on_sionna_s_channel(capsys):
    found = runpy.run_path(Path(__file__).parents[2] / "examples/sionna_channel.py")
    assert found["csi"].shape == (51, 4, 16)
    assert found["schedule"].shortfall_bps is None
    assert re.search(r"slot 0: \d+ bits at MCS \d+ to u", capsys.readouterr().out)
