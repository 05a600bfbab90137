"""landalloc allocate"""

import io
import json
import secrets
import sys
import textwrap
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import landalloc_core as la
from landalloc_core.allocation import evaluate
from landalloc_core.errors import unknown, whole_number
from landalloc_core.instance import agent_name, named_fingerprint, neighbouring_friends, plot_name
from landalloc_core.mechanisms import checked_ties
from landalloc_core.seeds import MAX_SEED

from ..render.narration import are_neighbours, friends_of, narrate
from ..render.table import csv_text, ruled
from .inputs import read_village, refuse_overwriting
from .output import deliver, format_of

_SUFFIXES = {".txt": "table"} | {
    f".{kind}": kind for kind in ("csv", "json", "geojson", "png", "pdf", "svg")
}
_MARKS = {
    "table": ", ties=",
    "csv": "buyer,plot,value,utility",
    "json": '{\n  "mechanism"',
    "geojson": '"landalloc": {',
}


def run(args: Namespace) -> int:
    instance, outputs = read_village(args.file), args.output or [None]
    if args.mechanism not in (*la.MECHANISMS, "optimum"):
        raise unknown("mechanism", args.mechanism, (*la.MECHANISMS, "optimum"))
    formats = [format_of(output, args.format, "table", _SUFFIXES) for output in outputs]
    for output, form in zip(outputs, formats):
        refuse_overwriting(output, _MARKS.get(form, ""), args.file)
    if "geojson" in formats and not instance.shapes and instance.coordinates is None:
        raise la.InputError(f"{args.file} has no shapes for GeoJSON; import it with a --map")
    seed = secrets.randbelow(10**9) if args.seed is None else args.seed
    seed, ties = whole_number("--seed", seed, 0, MAX_SEED), checked_ties(args.ties)
    drawn = (
        None if args.mechanism == "optimum" else la.allocate(instance, args.mechanism, seed, ties)
    )
    best = la.optimum(instance, args.time_limit)
    draw = _Draw(
        instance, drawn or evaluate(instance, best.plots), best, args.mechanism, seed, ties
    )
    if args.output or formats == ["table"]:
        print(draw.table(args.explain), end="")
    else:
        print(draw.heading(), file=sys.stderr)
    for output, form in zip(outputs, formats):
        if form in ("png", "pdf", "svg"):
            deliver(draw.picture(form), output)
        elif form != "table":
            deliver(getattr(draw, form)(), output)
        elif output:
            deliver(draw.table(args.explain), output)
    return 0


@dataclass(frozen=True)
class _Draw:
    instance: la.Instance
    allocation: la.Allocation
    best: la.Optimum
    mechanism: str
    seed: int
    ties: str

    @property
    def optimum(self) -> float:
        return max(self.best.welfare, self.allocation.welfare)

    @property
    def ratio(self) -> float:
        return self.allocation.welfare / self.optimum if self.optimum else 1.0

    def heading(self) -> str:
        return (
            f"{self.mechanism}, ties={self.ties}, seed {self.seed}, "
            f"instance {named_fingerprint(self.instance)}"
        )

    def records(self) -> list[dict[str, Any]]:
        instance, plots = self.instance, self.allocation.plots
        records = []
        for agent, friends in enumerate(friends_of(instance)):
            near = [f for f in friends if are_neighbours(instance, plots[agent], plots[f])]
            records.append(
                {
                    "buyer": agent_name(instance, agent),
                    "plot": plot_name(instance, plots[agent]),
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
        instance, records = self.instance, self.records()
        rows = [[key.replace("_", " ") for key in records[0]]]
        rows += [[f"{v:.2f}" if isinstance(v, float) else v for v in r.values()] for r in records]
        lines = [self.heading(), ""]
        if explain:
            lines += [*narrate(instance, self.allocation), ""]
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
        if self.mechanism not in ("optimum", "two_approx"):
            ties = f"--ties {self.ties} " * (self.ties != "random")
            notes.append(f"The same file with {ties}--seed {self.seed} repeats this draw.")
        return "\n".join([*lines, "", *(textwrap.fill(note, 80) for note in notes)]) + "\n"

    def csv(self) -> str:
        records = [record | self.origin() for record in self.records()]
        return csv_text([list(records[0]), *(record.values() for record in records)])

    def origin(self) -> dict[str, Any]:
        """What anyone needs to check the draw."""
        return {
            "mechanism": self.mechanism,
            "ties": self.ties,
            "seed": self.seed,
            "instance_hash": named_fingerprint(self.instance),
        }

    def facts(self) -> dict[str, Any]:
        return self.origin() | {
            "welfare": self.allocation.welfare,
            "optimum": self.optimum,
            "optimum_upper": max(self.optimum, self.best.upper_bound),
            "optimum_proven": self.best.proven,
            "ratio": self.ratio,
        }

    def json(self) -> str:
        whole = self.facts() | {
            "plots": self.allocation.plots,
            "utilities": self.allocation.utilities,
            "allocation": self.records(),
            "picks": [pick._asdict() for pick in self.allocation.picks],
        }
        return json.dumps(whole, indent=2, ensure_ascii=False) + "\n"

    def geojson(self) -> str:
        instance, records = self.instance, self.records()
        by_plot = dict(zip(self.allocation.plots, records))
        points = [] if instance.coordinates is None else instance.coordinates.tolist()
        shapes = instance.shapes or [{"type": "Point", "coordinates": point} for point in points]
        features = [
            {
                "type": "Feature",
                "properties": by_plot.get(plot)
                or dict.fromkeys(records[0]) | {"plot": plot_name(instance, plot)},
                "geometry": shape,
            }
            for plot, shape in enumerate(shapes)
        ]
        whole = {"type": "FeatureCollection", "landalloc": self.facts(), "features": features}
        return json.dumps(whole, ensure_ascii=False) + "\n"

    def picture(self, form: str) -> bytes:
        from ..render.maps import map_picture

        content, title = io.BytesIO(), f"{self.heading()}\nwelfare {self.ratio:.1%} of the optimum"
        if not map_picture(self.instance, self.allocation.plots, title, content, form):
            print("note: the picture's font lacks some letters; save it as .svg", file=sys.stderr)
        return content.getvalue()
