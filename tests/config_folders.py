"""Config folders for the tests, and the sweeps that they plan."""

from landalloc.sweeps.plan import plan_sweep

GLOBAL = "# @package _global_\n"


def write(folder, files):
    for name, text in files.items():
        path = folder / (name if "." in name else f"{name}.yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    return folder


def planned(folder, text, *overrides, header=GLOBAL):
    """The sweep of an experiment with this text."""
    write(folder, {"experiment/mine": header + text})
    return plan_sweep(["experiment=mine", *overrides], folder)


def options(sweep, group):
    return [(part.name, part.params) for part in sweep.grid.axes.of(group)]


def names(sweep, group):
    return [part.name for part in sweep.grid.axes.of(group)]


def combinations(sweep, *keys):
    """The values that these keys take together in the rows."""

    def value(key, row):
        field, _, parameter = key.partition(".")
        return (
            row[field].params.get(parameter)
            if parameter
            else getattr(row[field], "name", row[field])
        )

    rows = [s._asdict() | c._asdict() for s, plan in sweep.grid.plans.items() for c in plan]
    return {tuple(value(key, row) for key in keys) for row in rows}
