"""A structure as a binary decision diagram, which stays exact when a part appears in several places."""

from collections.abc import Generator, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from srgm.errors import TooLargeError
from srgm.history import Floats
from srgm.system.description import Block

MAX_STEPS = 150_000
"""The most steps that solving a system's structure may take."""

_NEVER, _ALWAYS = 0, 1
_CELLS_AT_ONCE = 2_000_000

# An operation asks for the results of others by yielding them, so that no recursion limit bounds the parts.
_Call = tuple[Any, ...]
_Steps = Generator[_Call, int, int]


class DecisionDiagram:
    """The failure of a system as a binary decision diagram.

    A node asks whether one part has failed, and leads on to a node for each answer.

    The minimal cut sets share the table of nodes, as a zero-suppressed diagram (Rauzy's construction).
    """

    def __init__(self, structure: Block, order: Sequence[str]) -> None:
        self._position = {name: position for position, name in enumerate(order)}
        self._nodes = [(len(order), _NEVER, _NEVER), (len(order), _ALWAYS, _ALWAYS)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._results: dict[_Call, int] = {}
        self._steps = 0
        self._root = self._failure_of(structure)
        self._cuts = self._run(self._minimal, self._root)

        used = [_NEVER, _ALWAYS, *self._below(self._root)]
        row = {node: index for index, node in enumerate(used)}
        self._rows, self._root_row = len(used), row[self._root]
        self._layers = [
            (part, *np.array([(row[node], *(row[child] for child in self._nodes[node][1:])) for node in nodes]).T)
            for part, nodes in groupby(used[2:], key=lambda node: self._nodes[node][0])
        ]

    def failure_probability(self, failing: Floats) -> Floats:
        """The system's failure probability, for each column of independent chances, which have a row for each part."""
        batches = 1 + self._rows * failing.shape[1] // _CELLS_AT_ONCE
        return np.concatenate([self._evaluate(batch) for batch in np.array_split(failing, batches, axis=1)])

    def cut_sets(self) -> tuple[int, Iterator[tuple[int, ...]]]:
        """How many minimal cut sets there are, and the sets as positions of parts, smallest first."""
        # Bit n of a node's entry in `sizes` is set when it holds a set of n parts.
        counts, sizes = {_NEVER: 0, _ALWAYS: 1}, {_NEVER: 0, _ALWAYS: 1}
        for node in self._below(self._cuts):
            _, without, within = self._nodes[node]
            counts[node] = counts[without] + counts[within]
            sizes[node] = sizes[without] | sizes[within] << 1

        def smallest_first() -> Iterator[tuple[int, ...]]:
            pending: list[tuple[int, int, tuple[int, ...]]]
            pending = [(self._cuts, size, ()) for size in range(len(self._position), 0, -1)]
            while pending:
                node, missing, chosen = pending.pop()
                if missing < 0 or not sizes[node] >> missing & 1:
                    continue
                part, without, within = self._nodes[node]
                if node == _ALWAYS:
                    yield chosen
                else:
                    pending += [(without, missing, chosen), (within, missing - 1, (*chosen, part))]

        return counts[self._cuts], smallest_first()

    def _evaluate(self, failing: Floats) -> Floats:
        chance = np.zeros((self._rows, failing.shape[1]))
        chance[_ALWAYS] = 1
        for part, rows, if_working, if_failed in self._layers:
            chance[rows] = (1 - failing[part]) * chance[if_working] + failing[part] * chance[if_failed]
        return chance[self._root_row]

    def _below(self, root: int) -> list[int]:
        """The nodes that a root leads to, those of later parts first, which puts each after its children."""
        seen, pending = set(), [root]
        while pending:
            if (node := pending.pop()) > _ALWAYS and node not in seen:
                seen.add(node)
                pending += self._nodes[node][1:]
        return sorted(seen, key=lambda node: -self._nodes[node][0])

    def _failure_of(self, block: Block) -> int:
        if isinstance(block, str):
            return self._node(self._position[block], _NEVER, _ALWAYS)
        inputs, needed = [self._failure_of(inner) for inner in block.blocks], block.failures_to_fail
        # at_least[n] is the event that n or more of the inputs taken so far have failed.
        at_least = [_ALWAYS] + [_NEVER] * needed
        for taken, failed in enumerate(reversed(inputs), 1):
            for count in range(min(needed, taken), max(0, needed - (len(inputs) - taken) - 1), -1):
                at_least[count] = self._run(self._choose, failed, at_least[count], at_least[count - 1])
        return at_least[needed]

    def _node(self, part: int, low: int, high: int) -> int:
        node = (part, low, high)
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def _choose(self, condition: int, otherwise: int, then: int) -> _Steps:
        """The event `then` where the condition holds, and `otherwise` elsewhere."""
        if condition == _ALWAYS or then == otherwise:
            return then
        if condition == _NEVER:
            return otherwise
        if (otherwise, then) == (_NEVER, _ALWAYS):
            return condition
        events = (condition, otherwise, then)
        part = min(self._nodes[event][0] for event in events)
        branches = [self._nodes[event][1:] if self._nodes[event][0] == part else (event, event) for event in events]
        low = yield (self._choose, *(branch[0] for branch in branches))
        high = yield (self._choose, *(branch[1] for branch in branches))
        return low if low == high else self._node(part, low, high)

    def _minimal(self, event: int) -> _Steps:
        """The minimal sets of failed parts that bring the event about."""
        if event <= _ALWAYS:
            return event
        part, low, high = self._nodes[event]
        without = yield (self._minimal, low)
        within = yield (self._minimal, high)
        # Failures never mend a system, so a set that is enough without this part is among those very sets.
        within = yield (self._difference, within, without)
        return self._sets(part, without, within)

    def _difference(self, sets: int, others: int) -> _Steps:
        if sets in (_NEVER, others):
            return _NEVER
        if others == _NEVER:
            return sets
        (part, without, within), (other_part, others_without, others_within) = self._nodes[sets], self._nodes[others]
        if other_part < part:
            return (yield (self._difference, sets, others_without))
        if other_part == part:
            within = yield (self._difference, within, others_within)
            others = others_without
        return self._sets(part, (yield (self._difference, without, others)), within)

    def _sets(self, part: int, without: int, within: int) -> int:
        return without if within == _NEVER else self._node(part, without, within)

    def _run(self, *call: Any) -> int:
        """Carry out an operation, remembering every result and counting the work."""
        stack: list[tuple[_Call, _Steps]] = []
        while True:
            result = self._results.get(call)
            if result is None:
                self._count_step()
                stack.append((call, call[0](*call[1:])))
            while stack:
                try:
                    call = next(stack[-1][1]) if result is None else stack[-1][1].send(result)
                    break
                except StopIteration as finished:
                    result = self._results[stack.pop()[0]] = finished.value
            else:
                assert result is not None
                return result

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise TooLargeError(
                f"The structure is too large to solve exactly: it takes more than {MAX_STEPS:,} steps. "
                "Solve a subsystem alone and enter it as one part, or list blocks that share parts next to each other.",
                field="structure",
            )
