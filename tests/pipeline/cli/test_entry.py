import re
import subprocess
import sys

import pytest

from landalloc.cli import main


def test_the_help_groups_every_command_and_each_has_its_own(capsys):
    assert main([]) == 0
    experiments, village = capsys.readouterr().out.split("options:")[0].split("a single village:")
    groups = [re.findall(r"^  ([a-z-]+)  ", part, re.M) for part in (experiments, village)]
    assert groups == [
        ["sweep", "worst-case", "status", "report", "query", "instance", "replay", "list"],
        ["template", "import", "compare", "allocate", "audit"],
    ]
    for name in groups[0] + groups[1]:
        with pytest.raises(SystemExit):
            main([name, "--help"])
        assert capsys.readouterr().out.startswith(f"usage: landalloc {name} ")


def test_the_help_needs_no_heavy_library():
    code = "import sys, landalloc.cli; landalloc.cli.main([]); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["swep"], "invalid choice"),
        (["status", "--fast"], "unknown argument --fast; see landalloc status --help"),
    ],
)
def test_a_wrong_command_or_flag_gets_one_line(capsys, words, message):
    with pytest.raises(SystemExit) as stop:
        main(words)
    (line,) = capsys.readouterr().err.splitlines()
    assert (stop.value.code, message in line) == (2, True)
