"""Equality for results that hold arrays."""

import numpy as np


class EqualByContent:
    """A base for `@dataclass(eq=False)`. The generated `==` would raise on an array."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in vars(self))
