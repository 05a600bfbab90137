"""Which field of a map names its plots."""

import re
from collections import Counter

from ...errors import InputError, brief, unknown
from ..doubts import Answer, Doubts
from ..names import Names, key, loose_key, shown
from ..surveys.headings import PLOT, says
from ..text import Note
from .outline_files import Layer

_COUNTER = r"(ogc )?fid|object ?id|[og]?id"
"""Matches the fields in which programs number the features, whatever the plots are called."""
_MEASURE = r"(shape )?(area|leng(th)?|perimeter|size|price|fill|stroke|colou?r)( ?\w{1,3})?|x|y"
_FRACTION = re.compile(r"-?\d+\.\d*[1-9]\d{2,}.*")
_ONE_NUMBER = re.compile(r"\D*0*(\d+)\D*")


def named_plots(
    layer: Layer, wanted: Names | None, id_field: str | None, drop: bool, note: Note, doubts: Doubts
) -> tuple[Layer, Names]:
    """Return the layer of the features that are kept, and their names as plots.

    `wanted` holds the plots that the values name. With `drop`, other features are left out.
    """
    texts = {
        field: ["" if value is None or value != value else str(value).strip() for value in column]
        for field, column in layer.fields.items()
    }
    if id_field is None:
        id_field = _naming_field(layer, texts, wanted, doubts)
        note(
            f"{layer.source}: plots are named by {id_field or 'position, from 1'} (see --id-field)."
        )
    elif id_field not in texts:
        same = [field for field in texts if key(field) == key(id_field)]
        if not same:
            raise unknown(f"field of {layer.source}:", id_field, texts)
        id_field = same[0]
    names = texts[id_field] if id_field else [str(k + 1) for k in range(len(layer.geometries))]
    kept = list(range(len(names)))
    # Features are dropped before any is checked, since a road may have no name and no area.
    if drop and wanted is not None:
        kept = [k for k in kept if wanted.get(names[k]) is not None] or kept
    if len(kept) < len(names):
        note(f"{layer.source}: left out {len(names) - len(kept)} feature(s) without values.")
    plots = Names("plot", layer.source)
    for index in kept:
        try:
            plots.add(names[index], f"{layer.source}, feature {index + 1}")
        except InputError as error:
            raise InputError(f"{error}, or choose another --id-field than {id_field}") from None
    return layer._replace(geometries=layer.geometries[kept]), plots


def _naming_field(
    layer: Layer, texts: dict[str, list[str]], wanted: Names | None, doubts: Doubts
) -> str | None:
    """Return the field that names the plots, or None to name them by their positions.

    Positions serve only if no field could name the plots.
    """
    is_named = layer.row_counter and not says(_COUNTER, layer.row_counter)
    texts = {
        field: column
        for field, column in texts.items()
        if any(column) and (field != layer.row_counter or is_named or field == "id")
    }
    counters = [field for field, column in texts.items() if _is_a_counter(field, column)]
    usual = [field for pattern in (PLOT, "id", "name") for field in texts if says(pattern, field)]
    usual.sort(key=counters.__contains__)
    usual += [field for field in texts if says(r".*id", field)]
    in_order = list(dict.fromkeys((*usual, *texts)))
    measures = [f for f in texts if says(_MEASURE, f) or any(map(_FRACTION.fullmatch, texts[f]))]
    able = [
        field
        for field in in_order
        if all(texts[field]) and len(set(map(key, texts[field]))) == len(texts[field])
        if field not in measures
    ]
    if wanted is None:
        return next(iter((*able, *usual)), None)
    needed = set(map(loose_key, wanted.names))
    keys = {field: [loose_key(cell) for cell in texts[field]] for field in in_order}
    fitting = [f for f in keys if sorted(k for k in keys[f] if k in needed) == sorted(needed)]
    # Garden 3 and 3a may both be what the values call 3.
    meant = {f: [k if k in needed else _number_in(k) for k in keys[f]] for f in keys}
    nearly = [
        field
        for field in in_order
        if 2 * len(needed.intersection(meant[field])) >= len(needed) + (field not in usual)
        if field not in (*fitting, *measures, *counters)
    ]

    def is_a_rival(other: str, best: str) -> bool:
        """Whether the other field may be meant instead, and would put a plot on other ground."""
        if other in fitting:
            is_likely = not (says(PLOT, best) and says(_COUNTER, other))
        else:
            is_mostly_unique = 2 * len(set(keys[other])) > sum(map(bool, keys[other]))
            could_name = is_mostly_unique or says(_COUNTER, best)
            is_likely = says(PLOT, other) or (could_name and not says(PLOT, best))
        return is_likely and any(
            ours != theirs and {ours, theirs} & needed and (theirs or says(PLOT, other))
            for ours, theirs in zip(keys[best], meant[other])
        )

    if fitting:
        best = fitting[0]
        rivals = [best, *(field for field in (*fitting, *nearly) if is_a_rival(field, best))]
        rivals.sort(key=lambda field: (says(_COUNTER, field), in_order.index(field)))
        if len(rivals) > 1:
            slips = "".join(_slip(f, texts[f], wanted) for f in rivals if f not in fitting)
            doubts.add(
                f"{layer.source}: the fields {', '.join(rivals)} could each name the plots{slips}",
                *(Answer(f"{field} does", id_field=field) for field in rivals),
            )
        return rivals[0]
    # The slip in such a field is reported when the plots are joined.
    if chosen := [f for f in (*able, *usual) if 2 * len(needed & set(keys[f])) > len(needed)]:
        return min(chosen, key=lambda field: (field in counters, in_order.index(field)))
    positions = set(map(str, range(1, len(layer.geometries) + 1)))
    if able or usual or nearly or not needed <= positions:
        choices = [f"{field} ({texts[field][0] or '...'})" for field in in_order[:12]]
        if layer.row_counter is not None and layer.row_counter not in texts:
            choices.append(layer.row_counter)
        fix = f"choose one of {', '.join(choices)} with --id-field" if choices else "add one"
        raise InputError(f"{layer.source}: no field holds the plots {wanted.sample()}; {fix}")
    return None


def _is_a_counter(field: str, column: list[str]) -> bool:
    """Whether the field has both the name and the look of a program's own numbering."""
    if not says(_COUNTER, field) or not all(re.fullmatch(r"\d{1,18}(\.0)?", k) for k in column):
        return False
    numbers = [int(cell.removesuffix(".0")) for cell in column]
    distinct = sorted(set(numbers))
    return numbers == distinct or len(numbers) == len(distinct) == distinct[-1] - distinct[0] + 1


def _number_in(name: str) -> str:
    return found[1] if (found := _ONE_NUMBER.fullmatch(name)) else name


def _slip(field: str, column: list[str], wanted: Names) -> str:
    """Say why a field that nearly holds the wanted plots does not."""
    held = Counter(map(loose_key, column))
    name = next(name for name in wanted.names if held[loose_key(name)] != 1)
    if loose_key(name) in held:
        return f". {field} has {brief(name)} more than once"
    others = [cell for cell in column if wanted.get(cell) is None]
    others.sort(key=lambda cell: _number_in(key(cell)) != loose_key(name))
    found = brief(shown(others[0])) if others else "nothing"
    return f". {field} has {found} where the values have {brief(name)}"
