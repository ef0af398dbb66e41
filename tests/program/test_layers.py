"""The script that holds the order of the folders."""

import pytest

from check_layers import find_faults, read_layers

LAYERS = read_layers("| 1 | `base/` | a |\n| 2 | `tree/` | b |\n| 2 | `formats/` | c |\n| 3 | `solver/` | d |\n")


@pytest.mark.parametrize("name, line, is_fault", [
    ("tree/a.h", '#include "base/text.h"', False), ("tree/deep/a.cc", '#include "tree/a.h"', False),
    ("tree/a.h", "#include <deal.II/base/point.h>", False), ("tree/a.h", '#include "solver/monitor.h"', True),
    ("tree/a.cc", '#include "formats/table.h"', True), ("tree/a.h", "#  include <solver/monitor.h>", True),
    ("tree/a.h", '#include "tree/../solver/monitor.h"', True), ("attic/a.h", "", True), ("a.cc", "", True)])
def test_only_includes_from_below_pass(tmp_path, name, line, is_fault):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text(line + "\n")
    assert len(find_faults(tmp_path, LAYERS)) == is_fault
