"""Held-out residuals as people look at them: in charts, and site by site."""

from collections.abc import Sequence

import numpy as np

from rbfgui.charts import GREY, Chart, Series, colour_of
from rbfgui.core.arrays import Ints
from rbfgui.core.memo import cached_if_ready
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.table import listed
from rbfgui.fitting import Fit
from rbfgui.fitting.validation import Coverage, Residuals
from rbfgui.studies.report import in_words
from rbfgui.studies.rows import rows_of, suspects_in

_MOST_DOTS, _WORST = 4000, 400


def telling_sites(found: Residuals, most: int = _MOST_DOTS) -> Ints:
    """Positions in `found` to plot: the worst, and an even choice of the others. The worst last."""
    order = np.argsort(np.abs(found.residuals))
    if len(order) <= most:
        return order
    spread = np.linspace(0, len(order) - _WORST - 1, most - _WORST).astype(int)
    return np.concatenate([order[spread], order[-_WORST:]])


def histogram_chart(found: Residuals) -> Chart:
    """All but the largest hundredth of the residuals, which would squeeze the others."""
    sizes = np.abs(found.residuals)
    reach = float(f"{np.quantile(sizes, 0.99):.2g}") or 1.0
    counts, edges = np.histogram(found.residuals, 41, (-reach, reach))
    title = ""
    if beyond := int(np.count_nonzero(sizes > reach)):
        title = f"Not shown: {counted(beyond, 'residual')} beyond ±{in_words(reach)}"
    return Chart("observed − predicted", "sites", [Series("", edges, counts, "bars")], title=title)


def prediction_chart(data: Dataset, found: Residuals) -> Chart:
    """Predicted against observed. Its dots can be selected."""
    shown = telling_sites(found)
    observed = data.values[found.sites[shown]]
    ends = [observed.min(), observed.max()]
    dots = Series("", observed, observed - found.residuals[shown], "dots", sites=found.sites[shown])
    title = ""
    if len(shown) < len(found.sites):
        title = f"{len(shown):,} of the sites, with the {_WORST} worst"
    perfect = Series("perfect", ends, ends, "dashed", GREY, in_legend=False)
    return Chart("observed", "predicted", [perfect, dots], title=title)


def coverage_chart(coverages: Sequence[Coverage]) -> Chart:
    """How often held-out values lie in their intervals. Below the diagonal they are too narrow."""
    series = [Series("as stated", [0, 100], [0, 100], "dashed", GREY, in_legend=False)]
    for index, each in enumerate(coverages):
        held = float(np.interp(0.95, each.nominal, each.held))
        name = f"{100 * held:.0f} % of {each.how}"
        series.append(Series(name, 100 * each.nominal, 100 * each.held, colour=colour_of(index)))
    return Chart("interval (%)", "held (%)", series, title="95 % intervals hold")


def describe_site(data: Dataset, fit: Fit | None, site: int) -> str:
    """Where a site came from, its numbers, and its residual if that has been computed."""
    rows = data.table.rows[rows_of(data, np.array([site]))].tolist()
    origin = f"Row{'s' * (len(rows) > 1)} {listed(rows, 4)}" if rows else f"Site {site + 1}"
    axes = zip(data.coordinates.axes, data.positions[site], strict=True)
    place = ", ".join(f"{axis.name} {axis.label(x)}" for axis, x in axes)
    text = f"{origin} of {data.name}: {place}, {data.value_name} {data.values[site]:.10g}."
    found: Residuals | None = cached_if_ready(fit, "residuals") if fit else None
    if found is not None and len(at := np.flatnonzero(found.sites == site)):
        residual = float(found.residuals[at[0]])
        predicted = data.values[site] - residual
        text += f" The others predict {predicted:.7g}; residual {in_words(residual)}."
    return text + " A suspect." * (site in suspects_in(fit))
