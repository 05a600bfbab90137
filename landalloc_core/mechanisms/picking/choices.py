"""The two choices that set the lotteries apart. The rules and the kernel both read them."""

from enum import IntEnum


class Drawn(IntEnum):
    """Who a lottery draws from while any such agent is waiting."""

    ANYONE = 0
    KEEN = 1  # those who value some free plot
    KEEN_OR_PAIRED = 2  # those who value some free plot or have a waiting friend


class Lead(IntEnum):
    """What a drawn agent does when her friend is waiting."""

    NEVER = 0  # she picks alone
    TOGETHER = 1  # her friend picks next, from all free plots
    ADJACENT = 2  # her friend picks next, and next door if a plot there is free
    ADJACENT_IF_OPEN = 3  # the same, but she invites nobody if no plot next door is free
