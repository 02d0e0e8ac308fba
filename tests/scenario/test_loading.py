import pytest

from tilecast.errors import InvalidInputError
from tilecast.scenario.loading import load_scenario


def test_a_list_of_one_may_be_its_element(tmp_path):
    (tmp_path / "s.json").write_text('{"preset": "paper", "headsets": {"traces": "a.csv", "qualities": 3.0}}')
    headsets = load_scenario(str(tmp_path / "s.json")).headsets
    assert (headsets.traces, headsets.qualities) == ((tmp_path / "a.csv",), (3,))


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("s.json", '// Mine\n{"preset": "paper"}', "expected JSON: .* line 1"),
        ("s.json", "[]", "expected a cell, or a preset to start from: paper"),
        ("s.toml", "gops = 3", "expected a cell, or a preset to start from: paper"),
        ("s.toml", 'preset = "paper"\ngops =', "expected TOML: .*"),
        (
            "s.toml",
            'preset = "paper"\nheadsets.yaw_zero = "top"',
            "yaw_zero: expected centre, edge or a number",
        ),
    ],
)
def test_a_faulty_scenario_is_refused_with_its_cause(tmp_path, name, text, fault):
    (tmp_path / name).write_text(text)
    with pytest.raises(InvalidInputError, match=fault):
        load_scenario(str(tmp_path / name))
