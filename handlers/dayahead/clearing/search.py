"""Branch and bound over the blocks (Order 82/2014, Art. 78-84): the most welfare with none executed at a loss.

For each combination of blocks, only the ratios of most welfare count: no block is held back to prop up a price.
"""

import heapq
from itertools import count, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from handlers.dayahead.clearing.means import ranges_with_means
from handlers.dayahead.clearing.model import VOLUME_BONUS, Arrays, Floats, Mask, Model, Optimum
from handlers.dayahead.clearing.no_loss import losers, no_loss
from handlers.dayahead.clearing.problem import Limits
from schemas.dayahead_results import Stop

Choices: TypeAlias = NDArray[np.int8]  # one for each block
OUT, IN, UNDECIDED = 0, 1, 2
_NOISE = 1e-9  # in a ratio
# Cents a MW that tip a tie between ratios: more than the larger volume earns, and far less than any step in price.
_LEAN = 10 * VOLUME_BONUS
# Doubts can take every combination to settle. This many steps settle a small book's; a large one's become its gap.
_NODES_FOR_DOUBTS = 100
_HALF_A_CENT = 0.5


class Found(NamedTuple):
    ratios: list[Floats]  # valid ways to execute the blocks, the best first
    bound: float  # on the welfare of any valid way
    nodes: int
    stopped_by: Stop


class _Node(NamedTuple):
    """A heap gives the highest bound first, and of equal ones the latest."""

    negated_bound: float
    negated_arrival: int
    choices: Choices


def _top(queue: list[_Node]) -> float:
    return -queue[0].negated_bound if queue else -np.inf


class Search:
    def __init__(self, arrays: Arrays, limits: Limits) -> None:
        self._arrays, self._limits = arrays, limits
        self._model = Model(arrays, arrays.cost, np.ones(len(arrays.mw), bool), arrays.mw)
        self._earlier_seconds = 0.0
        self._size = np.square(arrays.injection).sum(axis=1)
        self._periods = (arrays.injection != 0).reshape(len(self._size), -1, arrays.problem.zones).any(axis=2)
        self._queue: list[_Node] = []
        # Choices whose optimum has a loser, but which may hide a valid result with some block at another ratio.
        self._doubts: list[_Node] = []
        self._unsettled = -np.inf  # the most welfare in any tie that could not be searched in full
        self._parents = np.isin(np.arange(len(self._size)), [parent for _, parent in arrays.links])
        self._arrival = count()
        self._valid: list[Floats] = []
        self._best = self._to_beat = -np.inf
        self._nodes = 0

    def run(self) -> Found:
        undecided = np.full(len(self._size), UNDECIDED, np.int8)
        root = self._solve(undecided)
        assert root is not None, "executing nothing always balances"
        cost_of_reaching, root_mw = self._cost_of_reaching(root), self._model.all_steps_mw(root)
        self._repair(undecided.copy())
        self._push(root.welfare, undecided)
        narrowed_at, next_repair, most_nodes = np.inf, 0, self._limits.nodes
        while (bound := max(_top(self._queue), _top(self._doubts))) > self._to_beat:
            if self._out_of_time():
                return self._found(bound, "time_limit")
            if self._nodes >= most_nodes:
                return self._found(bound, "node_limit" if self._nodes >= self._limits.nodes else "unproven")
            if _top(self._queue) <= self._to_beat:
                most_nodes, next_repair = min(most_nodes, self._nodes + _NODES_FOR_DOUBTS), self._limits.nodes
                self._settle(heapq.heappop(self._doubts).choices)
                continue
            if (gap := root.welfare - self._best) < narrowed_at / 2:
                self._narrow(cost_of_reaching <= gap, root_mw)
                narrowed_at = gap
            choices = heapq.heappop(self._queue).choices
            if self._nodes >= next_repair:
                before = self._nodes
                self._repair(choices.copy())
                next_repair = self._nodes + 4 * (self._nodes - before)
            self._branch(choices)
        return self._found(self._best, "unproven" if self._unsettled > self._best + _HALF_A_CENT else "optimum")

    def _found(self, bound: float, stopped_by: Stop) -> Found:
        return Found(self._valid[::-1], max(bound, self._unsettled), self._nodes, stopped_by)

    def _branch(self, choices: Choices) -> None:
        if (optimum := self._solve(choices)) is None:
            return
        welfare, ratios = optimum.welfare, optimum.ratios
        # A block whose change of side would alone cost more than there is to gain stays where it is.
        losses, undecided = self._model.block_losses(optimum), choices == UNDECIDED
        choices[undecided & (welfare - losses * self._arrays.min_ratio <= self._to_beat) & (losses > 0)] = OUT
        choices[undecided & (welfare + losses <= self._to_beat) & (losses < 0)] = IN
        if (block := self._split_block(choices, ratios)) is not None:
            for choice in (OUT, IN):
                self._push(welfare, self._with(choices, block, choice))
        elif (loser := self._loser(optimum)) is not None:
            # Executing more blocks cannot help: prices that left them all without loss would prove a welfare
            # above this optimum. So one of those executed must go, most likely a rival of the loser.
            rivalry = (self._periods & self._periods[loser]).sum(axis=1) / (1 + np.abs(losses))
            executed = np.flatnonzero((ratios > _NOISE) & (choices == UNDECIDED))
            for block in executed[np.argsort(-rivalry[executed], kind="stable")].tolist():
                self._push(welfare + min(losses[block], 0), self._with(choices, block, OUT))
                choices[block] = IN
            # That proof fails if a block could be cut back, or could grow at a loss that its children carry.
            least = self._arrays.min_ratio
            if ((ratios > _NOISE) & (least < 1) & ((ratios > least + _NOISE) | self._parents)).any():
                heapq.heappush(self._doubts, _Node(-welfare, -next(self._arrival), choices))

    def _settle(self, choices: Choices) -> None:
        """Try the blocks that are in with each further block, and alone at their other ratios of equal welfare."""
        if (optimum := self._solve(choices)) is None:
            return
        losses = np.maximum(self._model.block_losses(optimum), 0) * self._arrays.min_ratio
        for block in np.flatnonzero(choices == UNDECIDED).tolist():
            if choices[block] == UNDECIDED:
                self._push(optimum.welfare - losses[block], self._with(choices, block, IN))
                choices = self._with(choices, block, OUT)
        self._try_ties(choices == IN)

    def _try_ties(self, executed: Mask) -> None:
        """Among ratios of equal welfare, the extremes admit every price that those between them do."""
        arrays = self._arrays
        least, most = arrays.min_ratio * executed, executed.astype(float)
        tied = []
        for block in np.flatnonzero(least < most).tolist():
            lean = _LEAN * float(np.abs(arrays.injection[block]).sum())
            for cents in (lean, -lean):
                self._nodes += 1
                if optimum := self._model.solve_leaning(least, most, block, cents):
                    tied.append(optimum)
        tied.sort(key=lambda optimum: -optimum.welfare)
        if not tied or any(each.welfare > self._to_beat and self._loser(each) is None for each in tied):
            return
        # One ratio has just two extremes. Several have more, and a family's loss depends on its members' ratios too.
        moved = np.ptp([each.ratios for each in tied], axis=0) > _NOISE
        in_family = any(executed[child] and (moved[child] or moved[parent]) for child, parent in arrays.links)
        if in_family or moved.sum() > 1:
            self._unsettled = max(self._unsettled, tied[0].welfare)

    def _repair(self, choices: Choices) -> None:
        """Look for a good result quickly: round the split blocks one by one, and drop any that ends at a loss."""
        while not self._out_of_time() and (optimum := self._solve(choices)):
            if (block := self._split_block(choices, optimum.ratios)) is not None:
                nearer = IN if optimum.ratios[block] > 0.7 * self._arrays.min_ratio[block] else OUT
                choices = self._with(choices, block, nearer)
            elif (loser := self._loser(optimum)) is not None:
                choices = self._with(choices, loser, OUT)
            else:
                return

    def _solve(self, choices: Choices) -> Optimum | None:
        """The relaxed optimum under those choices, if it beats the best valid result."""
        self._nodes += 1
        optimum = self._model.solve(self._arrays.min_ratio * (choices == IN), (choices != OUT).astype(float))
        return optimum if optimum and optimum.welfare > self._to_beat else None

    def _split_block(self, choices: Choices, ratios: Floats) -> int | None:
        """The weightiest block executed below its minimum ratio, or not at all though its child is."""
        share = ratios / self._arrays.min_ratio
        split = (ratios > _NOISE) & (share < 1 - _NOISE)
        for child, parent in self._arrays.links:
            split[parent] |= ratios[child] > _NOISE >= ratios[parent]
        split &= choices == UNDECIDED
        return int(np.argmax(np.where(split, share * (1 - share) * self._size, -1))) if split.any() else None

    def _loser(self, optimum: Optimum) -> int | None:
        """A block that no fitting prices can pay. With none, the optimum is the best valid result so far."""
        arrays = self._arrays
        ratios = np.where(optimum.ratios > _NOISE, optimum.ratios, 0)
        injection = arrays.injection * ratios[:, None]
        ranges = ranges_with_means(arrays, self._model.all_steps_mw(optimum), optimum.flows_mw, injection)
        blamed = losers(arrays, ranges, no_loss(arrays, injection))
        if len(blamed):
            return int(blamed[0])
        self._valid.append(ratios)
        self._best = optimum.welfare
        self._to_beat = optimum.welfare + max(5e-6, 1e-13 * abs(optimum.welfare))
        return None

    def _with(self, choices: Choices, block: int, choice: int) -> Choices:
        """Those choices and one more. A block that is out takes its descendants with it (Art. 59)."""
        choices = choices.copy()
        choices[block] = choice
        if choice == OUT:
            for child, parent in self._arrays.links:
                if choices[parent] == OUT and choices[child] == UNDECIDED:
                    choices[child] = OUT
        return choices

    def _push(self, bound: float, choices: Choices) -> None:
        if bound > self._to_beat:
            heapq.heappush(self._queue, _Node(-bound, -next(self._arrival), choices))

    def _cost_of_reaching(self, root: Optimum) -> Floats:
        """For each step, the least welfare lost if its place's price moves from the root's to the step's own."""
        arrays = self._arrays
        distance = arrays.sign * arrays.cost - arrays.over_places(self._model.marginal_cents(root))[arrays.place]
        above, below = np.maximum(distance, 0) * arrays.mw, np.maximum(-distance, 0) * arrays.mw
        cost = np.zeros(len(distance))
        edges = np.searchsorted(arrays.place, np.arange(len(arrays.periods) + 1)).tolist()
        for first, end in pairwise(edges):
            up, down = above[first:end], below[first:end]
            cost[first:end] = np.cumsum(up) - up + np.cumsum(down[::-1])[::-1] - down
        return cost

    def _narrow(self, within_reach: Mask, root_mw: Floats) -> None:
        """Carry on with a smaller model, of the steps that a better result could still move."""
        self._earlier_seconds += self._model.seconds
        self._model = Model(self._arrays, self._arrays.cost, within_reach, root_mw)

    def _out_of_time(self) -> bool:
        return self._earlier_seconds + self._model.seconds >= self._limits.seconds
