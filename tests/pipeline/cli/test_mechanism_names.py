import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.mechanisms import REGISTRY, find_mechanism
from support import ROOT, rows_of, small_sweep

FILE = str(ROOT / "examples/paper/choose_together.json")


def test_every_title_finds_its_own_mechanism():
    assert [find_mechanism(one.title).name for one in REGISTRY.values()] == list(REGISTRY)


@pytest.mark.parametrize("typed", ["OnCA-RSD*", "on_ca_rsd*", "On-CA*"])
def test_a_suggestion_keeps_the_star(typed):
    with pytest.raises(la.InputError, match="did you mean 'on_ca_rsd_star'"):
        la.allocate(la.read_instance(FILE), typed)


@pytest.mark.parametrize("command", ["allocate", "audit", "replay"])
def test_a_flag_takes_the_papers_name(tmp_path, capsys, command):
    words = [command, FILE, "--seed", "1"]
    if command == "replay":
        run = small_sweep(tmp_path / "run", "mechanism=On-CA-RSD*,On-CA-RSD")
        assert set(rows_of(run).mechanism) == {"on_ca_rsd_star", "on_ca_rsd"}
        words = [command, rows_of(run).instance_id[0], "--run", str(run)]
    outputs = []
    for name in ("On-CA-RSD*", "on_ca_rsd_star"):
        assert main([*words, "--mechanism", name]) == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1]
