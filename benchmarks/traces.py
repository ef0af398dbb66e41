"""What each rank computes and sends in one cycle, for more ranks than a machine can start.

It follows the program's partition and its plan of the exchange, on the unit square with k = 2. The benchmark checks its
counts against the program's own.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Iterator

PATCH_LEVEL = 5
PATCH = 2**PATCH_LEVEL
FAN = 8

Patch = tuple[int, int, int]
# By peer, the bytes to send and to receive.
Round = tuple[dict[int, int], dict[int, int]]


@dataclass(frozen=True)
class Mesh:
    level: int
    # The further levels along ymin.
    depth: int = 0

    def settings(self) -> dict[str, object]:
        refined = {"Mesh/Refine where": "y < 1e-12"} if self.depth else {}
        return {"Mesh/Initial level": self.level, "Mesh/Maximum level": self.level + self.depth,
                "Mesh/Patch size": PATCH, **refined}

    def leaves(self, level: int = PATCH_LEVEL, x: int = 0, y: int = 0) -> Iterator[Patch]:
        if level < self.level + (self.depth if y == 0 else 0):
            for child in range(4):
                yield from self.leaves(level + 1, 2 * x + child % 2, 2 * y + child // 2)
        else:
            yield level, x, y


def partition(leaves: list[Patch], ranks: int) -> list[list[Patch]]:
    """Equal pieces, whose ends p4est moves so that no family of leaves is split."""
    def cut(rank: int) -> int:
        first = rank * len(leaves) // ranks
        if first == len(leaves):
            return first
        level, x, y = leaves[first]
        start = first - x % 2 - 2 * (y % 2)
        is_family = start >= 0 and [leaf[0] for leaf in leaves[start:start + 4]] == [level] * 4
        return first if not is_family else start + 4 * (first - start >= 2)

    return [leaves[cut(rank):cut(rank + 1)] for rank in range(ranks)]


@cache
def transfers(holders: tuple[int, ...]) -> list[tuple[int, int, int]]:
    """The round, sender and receiver of each message that sums an entity."""
    found, depth = [], 0
    while len(holders) > FAN:
        for i, holder in enumerate(holders):
            found += [(depth, holder, holders[i - i % FAN]), (64 - depth, holders[i - i % FAN], holder)]
        holders, depth = holders[::FAN], depth + 1
    found += [(32, sender, receiver) for sender in holders for receiver in holders]
    return [transfer for transfer in found if transfer[1] != transfer[2]]


class Plan:
    def __init__(self, mesh: Mesh, ranks: int) -> None:
        self.ranks, self.finest = ranks, mesh.level + mesh.depth
        holders: dict[Patch, set[int]] = defaultdict(set)
        # Corners, edges and interiors have doubled coordinates.
        parts: dict[Patch, list[Patch]] = {}
        leaves = list(mesh.leaves())
        self.unknowns = len(leaves) * PATCH**2
        held = [{(above, x >> level - above, y >> level - above) for level, x, y in own for above in range(level + 1)}
                for own in partition(leaves, ranks)]
        for rank, patches in enumerate(held):
            for level, x, y in patches:
                parts[level, x, y] = [(level, 2 * x + i % 3, 2 * y + i // 3) for i in range(9)]
                for part in parts[level, x, y]:
                    holders[part].add(rank)
        self.refined = {part for patch in parts.keys() - set(leaves) for part in parts[patch]}
        self.shared = {part: tuple(sorted(own)) for part, own in holders.items() if len(own) > 1}
        last_shared = max((level for level, x, y in self.shared if x % 2 and y % 2), default=-1)
        self.last_late = min(last_shared, mesh.level - 3)

        # By rank and level, the cells of the patches on the rank's border and of the others.
        self.cells = [[[0, 0] for _ in range(self.finest + 1)] for _ in held]
        for rank, patches in enumerate(held):
            for patch in patches:
                is_inside = not any(part in self.shared for part in parts[patch])
                self.cells[rank][patch[0]][is_inside] += min(PATCH, 2**patch[0])**2
        self.known: dict[tuple[range, bool, bool], list[dict[int, Round]]] = {}

    def exchange(self, levels: range, residual: bool = True, auxiliary: bool = False) -> list[dict[int, Round]]:
        """Each rank's rounds. The auxiliary residual lives on the refined patches only."""
        if (levels, residual, auxiliary) not in self.known:
            sizes: dict[tuple[int, ...], int] = defaultdict(int)
            for (level, x, y), holders in self.shared.items():
                if level in levels:
                    copies = residual + (auxiliary and (level, x, y) in self.refined)
                    sizes[holders] += 8 * copies * (min(PATCH, 2**level) - 1)**(x % 2 + y % 2)
            rounds: list[dict[int, Round]] = [{} for _ in range(self.ranks)]
            for holders, size in sizes.items():
                for number, sender, receiver in transfers(holders) if size else ():
                    for side, rank, peer in ((0, sender, receiver), (1, receiver, sender)):
                        by_peer = rounds[rank].setdefault(number, ({}, {}))[side]
                        by_peer[peer] = by_peer.get(peer, 0) + size
            # Sums that travel together share their waits, so all ranks must take each round at the same step.
            idle: dict[int, Round] = {number: ({}, {}) for own in rounds for number in own}
            self.known[levels, residual, auxiliary] = [idle | own for own in rounds]
        return self.known[levels, residual, auxiliary]


class Trace:
    """One rank's actions, in the format of SimGrid's replay. An operation is a visit to a cell."""

    def __init__(self, plan: Plan, rank: int) -> None:
        self.plan, self.rank = plan, rank
        self.lines: list[str] = []
        self.counts = {"rounds": 0, "messages": 0, "bytes": 0}
        self.operations = 0.

    def cells(self, levels: range, inside: tuple[int, ...] = (0, 1)) -> int:
        return sum(self.plan.cells[self.rank][level][which] for level in levels for which in inside)

    def compute(self, operations: float) -> None:
        self.operations += operations
        self.lines.append(f"compute {operations}")

    def rounds(self, levels: range, residual: bool = True, auxiliary: bool = False) -> dict[int, Round]:
        rounds = self.plan.exchange(levels, residual, auxiliary)[self.rank]
        for sends, receives in rounds.values():
            for name, count in (("rounds", bool(sends or receives)), ("messages", len(sends)),
                                ("bytes", sum(sends.values()))):
                self.counts[name] += count
        return rounds

    def reduction(self) -> dict[int, Round]:
        """By recursive doubling, so the ranks are a power of two."""
        return {step: ({self.rank ^ 1 << step: 64}, {self.rank ^ 1 << step: 64})
                for step in range(int(math.log2(self.plan.ranks)))}

    def travel(self, sums: list[dict[int, Round]], *work: float) -> None:
        """The work is what the rank does during each round."""
        ordered = [[rounds[number] for number in sorted(rounds)] for rounds in sums]
        for step in range(max(len(work), *map(len, ordered))):
            for tag, rounds in enumerate(ordered):
                for action, by_peer in zip(("isend", "irecv"), rounds[step] if step < len(rounds) else ()):
                    self.lines += [f"{action} {peer} {tag} {size}" for peer, size in by_peer.items()]
            self.compute(work[step] if step < len(work) else 0)
            self.lines.append("waitall")

    def visit_and_sum(self, levels: range, rounds: dict[int, Round]) -> None:
        self.compute(self.cells(levels, (0,)))
        self.travel([rounds], self.cells(levels, (1,)))

    def v_cycle(self) -> None:
        finest = self.plan.finest
        for level in range(finest, 0, -1):
            self.compute(self.cells(range(level, level + 1), (0,)))
            self.travel([self.rounds(range(level - 1, level))], self.cells(range(level, level + 1), (1,)))
        for level in range(finest + 1):
            self.visit_and_sum(range(level, level + 1), self.rounds(range(level, level + 1)))
        self.under_cg(False)

    def adafac_jac(self) -> None:
        self.under_cg(True)

    def adafac_sym(self) -> None:
        levels = range(self.plan.finest + 1)
        self.visit_and_sum(levels, self.rounds(levels, False, True))
        self.visit_and_sum(levels, self.rounds(levels))
        self.under_cg(False)

    def under_cg(self, with_auxiliary: bool) -> None:
        levels = range(self.plan.finest + 1)
        self.compute(self.cells(levels))
        self.travel([self.reduction()])
        self.compute(self.cells(levels))
        self.travel([self.rounds(levels, True, with_auxiliary)])

    def asynchronous(self) -> None:
        """The late sum and the norm set out with the prompt sum, and go on during the next sweep."""
        late, prompt = range(self.plan.last_late + 1), range(self.plan.last_late + 1, self.plan.finest + 1)
        sums = [self.rounds(prompt, True, True), self.rounds(late), self.reduction()]
        n_hidden = max(1, max(map(len, sums)) - len(sums[0]))
        self.travel(sums, *[0] * len(sums[0]), *[self.cells(range(self.plan.finest + 1)) / n_hidden] * n_hidden)
