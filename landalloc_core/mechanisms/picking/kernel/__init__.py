"""The eight lotteries, compiled with numba to play many trials in one call.

`../rules.py` states the same rules in plain Python, and the tests hold the two against each other.
Read that first. The code here makes the same choices without looking at every plot.

Where things are
----------------
tables.py   the arrays: `Tables` for the instance, and `Scratch` for the state of a trial
play.py     whole trials: who is drawn, and in which phase
picks.py    how an agent picks alone, or next to the friend who invited her
leads.py    how a leader picks, foreseeing her friend's reply
friend_ties.py  the same two under ties=friend
binary.py   faster picks for binary values on a small map, using the sets in `bits.py`
chance.py   the random numbers
score.py    the utilities and welfare of finished trials

Conventions
-----------
- `t` is always the `Tables`, which are only read, and `s` the `Scratch`, which is written.
- `homes` holds each agent's plot in the current trial, or -1 while she is waiting.
- An *entry* is a position in a flat list such as `t.liked`, and a *link* is one in `t.friends`.
- A pick returns -1 if it does not apply, and the caller then falls back on a simpler pick.
- `at_random` is false where the tied plot with the lowest `s.rank` wins.
- Compiled code cannot create arrays (see `compiled.py`) and does not check indices.
- Indices are cast to `uint64` where speed matters, which spares numba's test for negative ones.
- A mispredicted branch costs more than a little wasted work, so conditions often become
  arithmetic. For example, `found[count] = plot; count += free[plot]` appends only a free plot.

What a call returns
-------------------
It fills the two int32 arrays of a `Draws`, both trials × agents. `plots` holds each agent's plot.
`steps` holds 4 × her position in the order of picking + her role, where ALONE, LEADER and INVITED
are 0, 1 and 2. (DECLINED, 3, arises only outside this package.) So `step >> 2` is the position and
`step & 3` the role, and 9 means that she picked third, as a leader.

What is reset between trials
----------------------------
A trial depends only on the seed and its own number, never on the trials before it. So `_play`
reseeds `chance`, and resets `free`, `free_bits`, `cursor`, `pools`, `heads` and the homes. Under
ties=ranking it also draws `rank` and `by_rank` afresh. It leaves `queue` and the `found` arrays,
which are written before they are read, and `bonus` and `to_friends`, which every pick must return
to zero. Any new scratch array has to follow one of these three patterns.

The order of random numbers may never change
--------------------------------------------
Stored results and published draws are replayed from their seeds. So a trial must always consume
the same random numbers, in the same order, for the same purposes. A change can keep every
probability right, and still break this. Examples are skipping the draw when there is only one
plot to choose from, listing tied plots in another order, and changing which shortcut applies,
as AT_ONCE, MANY_TIES and MAX_PLOTS_IN_BITS do. After any edit, compare the `Draws` of many seeds
with those from before it.
"""
