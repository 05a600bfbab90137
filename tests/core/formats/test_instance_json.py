import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import landalloc_core as la
from landalloc_core.formats.instance_json import instance_from_json, instance_to_json
from support import small_instance


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.integers(0, 10**6), st.text(max_size=6))
@pytest.mark.slow
def test_json_round_trips_exactly(seed, name):
    base = small_instance(seed, many_friends=True)
    agents = [f"{name}{agent}" for agent in range(base.n)]
    instance = la.Instance(base.values, base.edges, base.friends, agents=agents)
    assert instance_from_json(instance_to_json(instance).encode()) == instance


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_village_keeps_its_map_in_any_unicode_encoding(tmp_path, encoding):
    village, path = la.generate(12), tmp_path / "village.json"
    la.write_instance(village, path)
    path.write_text(path.read_text("utf-8"), encoding)
    read = la.read_instance(path)
    assert (read, read.shapes) == (village, village.shapes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"values": [[1]],\n oops}', "line 2"),
        ('{"values": [[1]], "freinds": []}', "did you mean 'friends'"),
        ('{"values": [[1]], "values": [[0]]}', "twice"),
        ('{"values": [[NaN]]}', "not nan"),
        ('{"values": [[1]], "format_version": 2}', "upgrade"),
        ('{"values": [[1]], "shapes": [3]}', "GeoJSON"),
        ('{"values": [[1]], "agents": ["a", "b"]}', "list of 1 names"),
        ("{}", "values is missing"),
        ("[" * 100_000, "nested"),
    ],
    ids=range(9),
)
def test_bad_files_name_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(la.InputError, match=f"bad.json.*{message}"):
        la.read_instance(tmp_path / "bad.json")
