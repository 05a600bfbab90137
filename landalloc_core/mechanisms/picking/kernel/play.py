"""Whole trials: who is drawn, and in which phase."""

import numpy as np
from numpy import int64, uint64

from ....compiled import inlined, kernel
from ....instance import Instance
from ...results import ALONE, INVITED, LEADER, Draws, Order, Player
from ..choices import Drawn, Lead
from .binary import is_clear_cut, pick_as_pair
from .chance import shuffle, start_trial
from .friend_ties import lead_for_friend, pick_for_friends
from .leads import pick_as_leader
from .picks import (
    FREE,
    OPEN,
    favourite,
    from_pool,
    is_open,
    pick_by_value,
    pick_near_friends,
    pick_next_door,
    tied_at,
)
from .tables import Array, Scratch, Tables, scratch_for, tables_for

# The phases of a trial, named for who is drawn: agents with a waiting friend (Friends-First only),
# then those whom `Drawn` prefers, then all who are left.
_PAIRS, _PREFERRED, _ANYONE = range(3)
Rules = tuple[int, int, bool, bool, bool]


def lottery_player(
    instance: Instance,
    drawn: Drawn,
    lead: Lead,
    friends_first: bool,
    ties: str,
    seed: int,
    order: Order,
) -> Player:
    # The kernel tests for these rules one by one, and would mistake any other for one of them.
    known_draws = (Drawn.ANYONE, Drawn.KEEN, Drawn.KEEN_OR_PAIRED)
    known_leads = (Lead.NEVER, Lead.TOGETHER, Lead.ADJACENT, Lead.ADJACENT_IF_OPEN)
    if drawn not in known_draws or lead not in known_leads:
        raise NotImplementedError(f"the kernel has no branch for {drawn!r} with {lead!r}")
    tables, scratch = tables_for(instance), scratch_for(instance)
    agents = np.array(range(instance.n) if order is None else order, np.uint32)
    rules = (
        int(drawn),
        int(lead),
        friends_first,
        order is None,
        ties in ("random", "friend"),
    )

    def play(first: int, count: int) -> Draws:
        draws = Draws.blank(count, instance.n)
        _play(
            tables,
            scratch,
            agents,
            rules,
            ties == "friend" or None,
            ties == "ranking",
            seed,
            first,
            *draws,
        )
        return draws

    return play


@kernel
def _play(
    t: Tables,
    s: Scratch,
    agents: Array,
    rules: Rules,
    for_friends: bool | None,
    new_ranking: bool,
    seed: int,
    first: int,
    plots: Array,
    steps: Array,
) -> None:
    """Play the trials numbered from `first` on, one for each row of `plots` and `steps`.

    `rules` holds, in this order:

    - `drawn`, `lead` and `friends_first`, the fields of the `Lottery`, with enums as integers;
    - `shuffled`, which is false if agents are drawn in the order of `agents` and not at random;
    - `at_random`, which is true under ties=random and ties=friend.

    `for_friends` is true under ties=friend, and otherwise None. numba compiles a version for each,
    and leaves that rule's code out of the usual one, which then compiles in half the time.

    `new_ranking` is true under ties=ranking. Under ties=first, plots keep their numbers as ranks.
    """
    drawn, _, _, shuffled, at_random = rules
    m = uint64(len(s.free))
    for trial in range(uint64(len(plots))):
        start_trial(s.chance, seed, uint64(first) + trial)
        if new_ranking:
            for plot in range(m):
                s.by_rank[plot] = plot
            shuffle(s.chance, s.by_rank, len(s.free))
            for place in range(m):
                s.rank[s.by_rank[place]] = place
        # Each array is reset in a loop of its own, which the compiler turns into a block copy.
        homes = plots[trial]
        _fill(s.free, 1)
        _copy(s.free_bits, s.all_bits)
        _fill(homes, -1)
        _copy(s.pools[FREE], s.by_rank)
        _copy(s.pools[OPEN], s.by_rank)
        _copy(s.cursor, t.liked_start)
        s.heads[FREE] = s.heads[OPEN] = 0
        if len(t.friends) == 0 and drawn == Drawn.ANYONE.value:
            _play_plain_rsd(t, s, agents, shuffled, at_random, homes, steps[trial])
        else:
            _play_one(t, s, agents, rules, for_friends, homes, steps[trial])


@inlined
def _fill(items: Array, value: int) -> None:
    for index in range(uint64(len(items))):
        items[index] = value


@inlined
def _copy(items: Array, source: Array) -> None:
    for index in range(uint64(len(items))):
        items[index] = source[index]


@inlined
def _play_plain_rsd(
    t: Tables,
    s: Scratch,
    agents: Array,
    shuffled: bool,
    at_random: bool,
    homes: Array,
    steps: Array,
) -> None:
    """Do what `_play_one` does when nobody has a friend or priority, in a much tighter loop."""
    _copy(s.queue, agents)
    shuffle(s.chance, s.queue, len(agents) if shuffled else 0)
    for placed in range(uint64(len(agents))):
        agent = s.queue[placed]
        plot = pick_by_value(t, s, agent, at_random)
        _place(t, s, agent, plot, 4 * int64(placed) + ALONE, homes, steps)


@inlined
def _play_one(
    t: Tables,
    s: Scratch,
    agents: Array,
    rules: Rules,
    for_friends: bool | None,
    homes: Array,
    steps: Array,
) -> None:
    """Play one trial, phase by phase, on scratch space that has been reset."""
    drawn, lead, friends_first, shuffled, _ = rules
    placed = 0
    for phase in range(_PAIRS if friends_first else _PREFERRED, _ANYONE + 1):
        if placed == len(agents) or (phase == _PREFERRED and drawn == Drawn.ANYONE.value):
            continue
        # Queue the waiting agents; in the first phase, only those who have a friend.
        size = 0
        for agent in agents:
            s.queue[uint64(size)] = agent
            paired = t.friend_start[agent] < t.friend_start[uint64(agent + 1)]
            size += (homes[agent] < 0) & (paired | (phase != _PAIRS))
        may_lead = phase == _PAIRS or (lead != Lead.NEVER.value and not friends_first)
        # Whoever is not eligible now will not be later in this phase, so passing over her leaves
        # each draw uniform among the eligible. The next phase needs a shuffle of its own.
        shuffle(s.chance, s.queue, size if shuffled else 0)
        for head in range(size):
            agent = s.queue[head]
            if homes[agent] >= 0:
                continue
            link = t.friend_start[agent]
            leads = (
                may_lead and link < t.friend_start[uint64(agent + 1)] and homes[t.friends[link]] < 0
            )
            if phase == _PAIRS and from_pool(t, s, OPEN, False) < 0:
                break
            if (
                phase == _PREFERRED
                and not (leads and drawn == Drawn.KEEN_OR_PAIRED.value)
                and not tied_at(t, agent, favourite(t, s, agent))
            ):
                continue
            placed = _take_turn(t, s, agent, leads, rules, for_friends, homes, steps, placed)


@inlined
def _take_turn(
    t: Tables,
    s: Scratch,
    agent: int,
    leads: bool,
    rules: Rules,
    for_friends: bool | None,
    homes: Array,
    steps: Array,
    placed: int,
) -> int:
    """Place the agent, and her friend if she invites her. Returns the number now placed."""
    _, lead, _, _, at_random = rules
    together = lead == Lead.TOGETHER.value
    role = LEADER if leads else ALONE
    plot = reply = int64(-1)
    if leads and at_random and is_clear_cut(t, agent, together or for_friends is not None):
        plot, reply = pick_as_pair(t, s, agent, lead, for_friends is not None)
    elif leads:
        if for_friends is None:
            plot = pick_as_leader(t, s, agent, together, at_random)
        else:
            plot = lead_for_friend(t, s, agent, lead)
    # This runs once for her, and again for a friend whom she invites. As a loop, it inlines each
    # way of picking only once. A plot of -1 means that the pick is still to be made.
    while True:
        if for_friends is not None:
            plot = pick_for_friends(t, s, agent, homes) if plot < 0 else plot
        if plot < 0 and role != LEADER:
            plot = pick_near_friends(t, s, agent, homes, at_random)
        if plot < 0:
            plot = pick_by_value(t, s, agent, at_random)
        if role == LEADER and lead == Lead.ADJACENT_IF_OPEN.value and not is_open(t, s, plot):
            role = ALONE
        _place(t, s, agent, plot, 4 * placed + role, homes, steps)
        placed += 1
        if role != LEADER:
            return placed
        agent, role = t.friends[t.friend_start[agent]], INVITED
        plot = reply if together or reply >= 0 else pick_next_door(t, s, agent, plot, at_random)


@inlined
def _place(
    t: Tables, s: Scratch, agent: int, plot: int, step: int, homes: Array, steps: Array
) -> None:
    """Give the agent her plot, and record her `step` (4 × her position + her role)."""
    homes[agent], steps[agent], s.free[uint64(plot)] = plot, step, 0
    if len(t.liked_bits):
        s.free_bits[uint64(plot) >> uint64(6)] ^= uint64(1) << uint64(plot & 63)
