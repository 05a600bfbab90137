"""One draw as a page that opens offline, for a projector or a phone."""

from collections.abc import Sequence
from pathlib import Path

from landalloc_core.instance import agent_name, named_fingerprint, plot_name

from ...render.escaping import command_line
from ...render.narration import steps_of
from ...render.svg_map import svg_map
from .result import Draw


def draw_page(drawn: Draw, file_name: str, scores: bool, naming: Sequence[str]) -> str:
    """The HTML page of a draw.

    Without `scores`, nothing in the page's source tells what a plot is worth to anyone.
    """
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    instance, mechanism = drawn.instance, drawn.rules
    if file_name.startswith("-"):
        file_name = "./" + file_name
    command = command_line(["landalloc", "allocate", file_name, *naming])
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    return pages.get_template("page.html.jinja").render(
        drawn=drawn,
        mechanism=mechanism,
        land=svg_map(instance, {plot: agent for agent, plot in enumerate(drawn.allocation.plots)}),
        buyers=[agent_name(instance, agent) for agent in range(instance.n)],
        plots=[plot_name(instance, plot) for plot in range(instance.m)],
        steps=steps_of(instance, drawn.allocation, mechanism, scores),
        instance_hash=named_fingerprint(instance),
        command=f"{command} {drawn.repeating_flags}" if mechanism.uses_chance else command,
        entry=drawn.lottery_entry,
        scores=scores,
    )
