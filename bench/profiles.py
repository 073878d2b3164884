"""Lists a callgrind file by function. Usage: python3 bench/profiles.py FILE..."""

import re
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROWS = 30
NAME_WIDTH = 64


@dataclass
class Cost:
    own: int = 0
    in_callees: int = 0
    calls: int = 0


def read(path: Path) -> dict[str, Cost]:
    """callgrind_annotate lists calls and the two costs only in separate reports."""
    costs: dict[str, Cost] = defaultdict(Cost)
    # A name is spelled out only where its number first appears.
    names: dict[str, str] = {}
    function = callee = ""
    in_call = False
    for line in path.read_text().splitlines():
        if match := re.fullmatch(r"(c?fn)=\((\d+)\) ?(.*)", line):
            name = names.setdefault(match[2], match[3])
            function, callee = (name, callee) if match[1] == "fn" else (function, name)
        elif match := re.match(r"calls=(\d+)", line):
            costs[callee].calls += int(match[1])
            in_call = True
        elif match := re.fullmatch(r"[-+*\d]+(?: (\d+))?", line):
            if in_call:
                costs[function].in_callees += int(match[1] or 0)
            else:
                costs[function].own += int(match[1] or 0)
            in_call = False
    return costs


def total(path: Path) -> int:
    return sum(cost.own for cost in read(path).values())


def shorten(name: str) -> str:
    """Without its parameters, and the namespaces that say nothing."""
    return re.sub(r"\(anonymous namespace\)::|rtiod::|(?<=[\w>\]])\(.*", "", name)[:NAME_WIDTH]


def table(path: Path) -> str:
    """The functions that take the most, with their callees or by themselves."""
    costs = read(path)
    by_all = sorted(costs, key=lambda name: -costs[name].own - costs[name].in_callees)
    by_own = sorted(costs, key=lambda name: -costs[name].own)
    shown = {*by_all[:ROWS], *by_own[:ROWS // 2]}
    lines = [f"{'WITH CALLEES':>12}{'OWN':>12}{'CALLS':>9}  FUNCTION"]
    for name in filter(shown.__contains__, by_all):
        cost = costs[name]
        lines.append(f"{cost.own + cost.in_callees:12,}{cost.own:12,}{cost.calls:9,}  "
                     + shorten(name))
    return "\n".join(lines)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        print(f"{argument}\n\n{table(Path(argument))}\n")
