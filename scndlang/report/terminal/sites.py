"""Proposed sites as rows, and in words."""

from typing import Any

from scndlang.analysis.sites import Siting
from scndlang.report.wording.text import aligned
from scndlang.text.names import counted
from scndlang.text.numbers import amount

MOST_SHOWN = 50


def site_rows(siting: Siting) -> list[dict[str, Any]]:
    """Return the rows for JSON, and for a table that a model can read as its candidates."""
    axes = ("lat", "lon") if siting.is_on_earth else ("x", "y")
    return [
        {
            "name": site.name,
            **dict(zip(axes, site.coordinates, strict=True)),
            "demand": site.demand,
            "customers": site.customers,
            "mean_distance": site.distance / site.demand,
            "nearest": site.nearest,
        }
        for site in siting.sites
    ]


def sites_summary(siting: Siting) -> str:
    """Return what `scndlang sites` prints."""
    sites = siting.sites
    unit = " km" if siting.is_on_earth else ""
    distance = sum(site.distance for site in sites)
    mean = distance / sum(site.demand for site in sites)
    axes = ("lat", "lon") if siting.is_on_earth else ("x", "y")
    demand = f"demand ({siting.demand_unit})" if siting.demand_unit else "demand"
    rows: list[tuple[str, ...]] = [("", *axes, demand, "customers", f"mean{unit or ' distance'}", "nearest customer")]
    for site in sites[:MOST_SHOWN]:
        coordinates = (f"{each:.3f}" if siting.is_on_earth else amount(each) for each in site.coordinates)
        figures = amount(site.demand), f"{site.customers:,}", amount(site.distance / site.demand)
        rows.append((site.name, *coordinates, *figures, site.nearest))
    more = [f"  … and {len(sites) - MOST_SHOWN:,} more; `--to` writes them all"] if len(sites) > MOST_SHOWN else []
    return "\n".join(
        [
            *filter(None, [siting.title]),
            f"{counted(len(sites), 'site')} for {counted(sum(site.customers for site in sites), 'customer')}: "
            f"demand × distance {amount(distance)}, or {amount(mean)}{unit} for each unit of demand",
            "",
            *(f"  {line}" for line in aligned(rows, "<>>>>><", gap=2)),
            *more,
            "",
            "This is a heuristic, so better places may exist. It knows only demand and direct distance: no costs,",
            "capacities, roads, water or existing sites. Give these to a model as candidates, and let `run` choose.",
        ]
    )
