"""One draw on one instance, in each form that it can be published in."""

import io
import json
import sys
import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import landalloc_core as la
from landalloc_core.allocation import evaluate
from landalloc_core.formats import waiting_places
from landalloc_core.instance import agent_name, named_fingerprint, neighbouring_friends, plot_name
from landalloc_core.mechanisms import Mechanism
from landalloc_core.seeds import seed_from_text
from landalloc_core.version import VERSION

from ...render.escaping import command_line, csv_text
from ...render.narration import are_neighbours, friends_of, listed, narrate
from ...render.text import ruled
from .lottery import entry_drawn

OPTIMUM = "optimum"
"""In a draw, this mechanism settles for the best allocation found in time, and says so."""


def draw(
    instance: la.Instance, rules: Mechanism, given_seed: str, ties: str, time_limit: float
) -> "Draw":
    seed = seed_from_text(given_seed)
    rules.check(instance)
    if not rules.needs_the_optimum:  # first, so that a refusal comes at once
        drawn = la.allocate(instance, rules, seed, ties)
    best = la.optimum(instance, time_limit)
    if rules.name == OPTIMUM and not best.proven:
        drawn = evaluate(instance, best.plots)
    elif rules.needs_the_optimum:
        rules.check_optimum(best.proven)
        rules.solve_ahead(instance, time_limit)
        drawn = la.allocate(instance, rules, seed, ties)
    return Draw(instance, drawn, best, rules, seed, ties, given_seed)


@dataclass(frozen=True)
class Draw:
    instance: la.Instance
    allocation: la.Allocation
    best: la.Optimum
    rules: Mechanism
    seed: int
    ties: str
    given_seed: str  # as it was typed

    @property
    def seed_text(self) -> str | None:
        """The text that was hashed to make the seed, if it was no whole number."""
        try:
            return None if int(self.given_seed) == self.seed else self.given_seed
        except ValueError:
            return self.given_seed

    @property
    def lottery_entry(self) -> str | None:
        """Which entry the seed drew, in words, if the mechanism lists its whole lottery."""
        rules = self.rules
        if rules.lists_outcomes and rules.uses_chance:
            return entry_drawn(self.instance, rules, self.seed)
        return None

    @property
    def repeating_flags(self) -> str:
        seed = self.seed_text or str(self.seed)
        joint = "=" if seed.startswith("-") else " "  # or it would be taken for a flag
        ties = "" if self.ties == "random" else f"--ties {self.ties} "
        return f"{ties}--seed{joint}{command_line([seed])}"

    @property
    def optimum(self) -> float:
        return max(self.best.welfare, self.allocation.welfare)

    @property
    def ratio(self) -> float:
        return self.allocation.welfare / self.optimum if self.optimum else 1.0

    @property
    def maker(self) -> str:
        """The release that made the draw. A correction to a mechanism can change a seed's draw."""
        revision = self.rules.revision
        return f"landalloc {VERSION}" + (f", revision {revision} of the rules" if revision else "")

    @cached_property
    def waiting(self) -> dict[int, str]:
        """The names of the buyers who got no plot. Their order is the file's, and no priority."""
        places = waiting_places(self.instance)
        agents = (agent for agent, plot in enumerate(self.allocation.plots) if plot in places)
        return {agent: agent_name(self.instance, agent) for agent in agents}

    def heading(self) -> str:
        return (
            f"{self.rules.name}, ties={self.ties}, seed {self.seed}, "
            f"instance {named_fingerprint(self.instance)}\nmade by {self.maker}"
        )

    def records(self) -> list[dict[str, Any]]:
        instance, plots = self.instance, self.allocation.plots
        records = []
        for agent, friends in enumerate(friends_of(instance)):
            near = [f for f in friends if are_neighbours(instance, plots[agent], plots[f])]
            records.append(
                {
                    "buyer": agent_name(instance, agent),
                    "plot": "(waiting)"
                    if agent in self.waiting
                    else plot_name(instance, plots[agent]),
                    "value": float(instance.values[agent, plots[agent]]),
                    "utility": round(self.allocation.utilities[agent], 12),
                    "friends_next_door": "; ".join(agent_name(instance, f) for f in near),
                    "friends_apart": "; ".join(
                        agent_name(instance, f) for f in friends if f not in near
                    ),
                }
            )
        return records

    def table(self, explain: bool) -> str:
        instance, records, rules = self.instance, self.records(), self.rules
        rows = [[key.replace("_", " ") for key in records[0]]]
        rows += [[f"{v:.2f}" if isinstance(v, float) else v for v in r.values()] for r in records]
        lines = [self.heading(), ""]
        if explain:
            lines += [*narrate(instance, self.allocation, rules), ""]
        lines += ruled([row if instance.friends else row[:3] for row in rows], {0, 1, 4, 5})
        against = f"the optimum, {self.optimum:.6g}"
        if not self.best.proven:
            against = (
                f"the best found in the time limit, {self.optimum:.6g} "
                f"(the optimum is at most {self.best.upper_bound:.6g})"
            )
        notes = [f"Welfare {self.allocation.welfare:.6g} is {self.ratio:.1%} of {against}."]
        if instance.friends:
            together = len(neighbouring_friends(instance, self.allocation.plots))
            notes.append(
                f"{together} of {len(instance.friends)} pairs of friends live side by side."
            )
        if self.waiting:
            notes.append(f"Left waiting, in no order: {listed(list(self.waiting.values()))}.")
        if entry := self.lottery_entry:
            notes.append(entry)
        last = []  # this line is not wrapped, so that its flags can be copied
        if rules.uses_chance:
            last = [f"The same file with {self.repeating_flags} repeats this draw."]
        return "\n".join([*lines, "", *(textwrap.fill(note, 80) for note in notes), *last]) + "\n"

    def csv(self) -> str:
        records = [record | self.origin() for record in self.records()]
        return csv_text([list(records[0]), *(record.values() for record in records)])

    def origin(self) -> dict[str, Any]:
        """What anyone needs to check the draw."""
        return {
            "mechanism": self.rules.name,
            "ties": self.ties,
            "seed": self.seed,
            "instance_hash": named_fingerprint(self.instance),
            "landalloc_version": VERSION,
            "revision": self.rules.revision,
        }

    def facts(self) -> dict[str, Any]:
        return self.origin() | {
            "seed_text": self.seed_text,
            "welfare": self.allocation.welfare,
            "optimum": self.optimum,
            "optimum_upper": max(self.optimum, self.best.upper_bound),
            "optimum_proven": self.best.proven,
            "ratio": self.ratio,
            "waiting": list(self.waiting.values()),
        }

    def json(self) -> str:
        whole = self.facts() | {
            "plots": self.allocation.plots,
            "utilities": self.allocation.utilities,
            "allocation": self.records(),
            "picks": [pick._asdict() for pick in self.allocation.picks],
            "promised_neighbours": self.rules.promised_neighbours(
                self.instance, self.allocation.plots
            ),
        }
        return json.dumps(whole, indent=2, ensure_ascii=False) + "\n"

    def geojson(self) -> str:
        instance, records = self.instance, self.records()
        by_plot = dict(zip(self.allocation.plots, records))
        points = [] if instance.coordinates is None else instance.coordinates.tolist()
        shapes = instance.shapes or [{"type": "Point", "coordinates": point} for point in points]
        unreal = waiting_places(instance)
        features = [
            {
                "type": "Feature",
                "properties": by_plot.get(plot)
                or dict.fromkeys(records[0]) | {"plot": plot_name(instance, plot)},
                "geometry": shape,
            }
            for plot, shape in enumerate(shapes)
            if plot not in unreal
        ]
        whole = {"type": "FeatureCollection", "landalloc": self.facts(), "features": features}
        return json.dumps(whole, ensure_ascii=False) + "\n"

    def picture(self, form: str) -> bytes:
        from ...render.maps import map_picture

        content, title = io.BytesIO(), f"{self.heading()}; welfare {self.ratio:.1%} of the optimum"
        if not map_picture(self.instance, self.allocation.plots, title, content, form):
            print("note: the picture's font lacks some letters; save it as .svg", file=sys.stderr)
        return content.getvalue()
