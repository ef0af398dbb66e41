"""Refuses an include in source/ that does not point to a lower layer or to its own folder.

The layers are those of the table in doc/architecture.md, so the manual cannot drift from the code.
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def read_layers(manual: str) -> dict[str, int]:
    return {folder: int(layer) for layer, folder in re.findall(r"^\| (\d+) \| `(\w+)/` \|", manual, re.MULTILINE)}


def find_faults(source: Path, layers: dict[str, int]) -> list[str]:
    faults = []
    for path in sorted([*source.rglob("*.h"), *source.rglob("*.cc")]):
        name = path.relative_to(source)
        own = name.parts[0]
        if own not in layers:
            faults.append(f"{name} is in no layer")
            continue
        for quoted, header in re.findall(r'^\s*#\s*include\s*(["<])(.+?)[">]', path.read_text(), re.MULTILINE):
            other = header.split("/")[0]
            if quoted == "<" and other not in layers:
                continue
            if ".." in header or (other != own and layers.get(other, sys.maxsize) >= layers[own]):
                faults.append(f"{name} includes {header}, which is not in a lower layer")
    return faults


def main() -> int:
    faults = find_faults(ROOT / "source", read_layers((ROOT / "doc/architecture.md").read_text()))
    for fault in faults:
        print(fault)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
