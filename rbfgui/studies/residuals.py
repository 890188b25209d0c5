"""Held-out residuals as people look at them: in charts, and site by site."""

import numpy as np

from rbfgui.charts import GREY, Chart, Series
from rbfgui.core.arrays import Ints
from rbfgui.core.memo import recalled, remembered
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.validation import Residuals, cross_validate
from rbfgui.methods.base.fit import Fit

_MOST_DOTS, _WORST = 4000, 400


def residuals_of(data: Dataset, fit: Fit, progress: Progress) -> Residuals:
    return remembered(fit, "residuals", lambda: cross_validate(data, fit, progress))


def telling_sites(found: Residuals, most: int = _MOST_DOTS) -> Ints:
    """Positions in `found` to plot: the worst, and an even choice of the others. The worst last."""
    order = np.argsort(np.abs(found.residuals))
    if len(order) <= most:
        return order
    worst = _WORST
    spread = np.linspace(0, len(order) - worst - 1, most - worst).astype(int)
    return np.concatenate([order[spread], order[-worst:]])


def residual_charts(data: Dataset, found: Residuals, shown: Ints) -> list[Chart]:
    """A histogram, and predicted against observed at the `shown` positions in `found`."""
    reach = float(np.quantile(np.abs(found.residuals), 0.99)) or 1.0
    counts, edges = np.histogram(found.residuals, 41, (-reach, reach))
    beyond = len(found.residuals) - int(counts.sum())
    title = f"{beyond:,} of {len(found.residuals):,} lie beyond" if beyond else ""
    observed = data.values[found.sites[shown]]
    ends = [observed.min(), observed.max()]
    dots = Series("", observed, observed - found.residuals[shown], "dots", sites=found.sites[shown])
    return [
        Chart("observed − predicted", "sites", [Series("", edges, counts, "bars")], title=title),
        Chart("observed", "predicted", [Series("perfect", ends, ends, "dashed", GREY), dots]),
    ]


def describe_site(data: Dataset, fit: Fit | None, site: int) -> str:
    """Where a site came from, its numbers, and its residual if that has been computed."""
    origin = f"Site {site + 1:,}" if data.rows is None else f"Row {data.rows[site]:,}"
    axes = zip(data.coordinates.axes, data.positions[site], strict=True)
    place = ", ".join(f"{axis.name} {axis.label(x)}" for axis, x in axes)
    text = f"{origin} of {data.name}: {place}, {data.value_name} {data.values[site]:.12g}."
    found: Residuals | None = recalled(fit, "residuals") if fit else None
    if found is not None and len(at := np.flatnonzero(found.sites == site)):
        residual = found.residuals[at[0]]
        predicted = data.values[site] - residual
        text += f" The other sites predict {predicted:.7g}; residual {residual:+.3g}."
    return text
