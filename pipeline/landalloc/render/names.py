"""The names under which people know settings and mechanisms, as against how they are stored."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from landalloc_core.generators import GENERATORS, parameters_of
from landalloc_core.mechanisms import REGISTRY

_SWEPT_AS = {
    f"{group}_{name}": f"{group}.{name}"
    for group, generators in GENERATORS.items()
    for generator in generators.values()
    for name in parameters_of(generator)
}


def swept_name(column: str) -> str:
    """The name that a column has in a sweep, such as valuation.p for valuation_p."""
    return _SWEPT_AS.get(column, column)


def paper_name(mechanism: str) -> str:
    return REGISTRY[mechanism].title if mechanism in REGISTRY else mechanism


def label_of(mechanism: str, params_json: str) -> str:
    """The text that stands for a mechanism with its parameters, in frames and in CSV."""
    return mechanism if params_json == "{}" else f"{mechanism} {params_json}"


def value_text(value: Any) -> str:
    """A parameter's value as it would be typed."""
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, Real) and not isinstance(value, int):  # NumPy's integers come here too.
        return f"{value:.12g}"
    return json.dumps(value, ensure_ascii=False)


class Names:
    """Names the generators and mechanisms of some rows, each with those parameters that vary."""

    def __init__(
        self, variants: Iterable[tuple[str, str, str]] = (), titles: Mapping[str, str] | None = None
    ) -> None:
        """`variants` holds each group, name and JSON of parameters. `titles` are the user's."""
        alike: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        self._labelled: dict[str, tuple[str, str]] = {}
        for group, name, params in variants:
            alike[group, name].append(json.loads(params))
            if group == "mechanism":
                self._labelled[label_of(name, params)] = name, params
        self._varies = {
            (*option, key): len({json.dumps([key in one, one.get(key)]) for one in some}) > 1
            for option, some in alike.items()
            for key in set().union(*some)
        }
        wanted = {
            name: (titles or {}).get(name, paper_name(name)) for name, _ in self._labelled.values()
        }
        uses = Counter(wanted.values())
        self._titles = {
            name: title if uses[title] == 1 else f"{title} [{name}]"
            for name, title in wanted.items()
        }

    def title(self, mechanism: str) -> str:
        """The user's title or the paper's. Two mechanisms never share one."""
        return self._titles.get(mechanism, paper_name(mechanism))

    def varies(self, group: str, name: str, parameter: str, if_unknown: bool = True) -> bool:
        """Whether the option of this name was run with several values of the parameter."""
        return self._varies.get((group, name, parameter), if_unknown)

    def parameters(self, group: str, name: str | None, params_json: str) -> str:
        """The parameters that vary, as in "hope = 1". Without a name, it gives all of them."""
        return ", ".join(
            f"{key} = {value_text(value)}"
            for key, value in json.loads(params_json).items()
            if name is None or self.varies(group, name, key)
        )

    def of(self, group: str, name: str, params_json: str = "{}", titled: bool = True) -> str:
        """The whole name, as in "hopeful (hope = 1)". Unless `titled`, it starts as it is typed."""
        start = self.title(name) if titled and group == "mechanism" else name
        parameters = self.parameters(group, name, params_json)
        return f"{start} ({parameters})" if parameters else start

    def of_label(self, label: str, titled: bool = True) -> str:
        """The whole name of the mechanism that `label_of` gave this label."""
        return self.of("mechanism", *self._labelled.get(label, (label, "{}")), titled)
