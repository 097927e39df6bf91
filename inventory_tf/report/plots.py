"""The report's plots. Each returns a Matplotlib figure, and needs no display."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..network.core import Network
from ..periods import weekly_cycle
from . import drawing
from .formats import number, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from ..analysis.evaluation import Evaluation
    from ..optimizer.solution import Solution
    from ..planning.backtest import Backtest
    from ..simulation.results import SimulationResult

__all__ = ["backtest", "convergence", "forecast", "frontier", "layers", "levels", "network"]
_BLUE = "#1f6fb2"
_ORANGE = "#d9730d"
_GREY = "#9aa5b1"


def _canvas(width: float, height: float, columns: int = 1) -> tuple[Figure, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(1, columns, sharey=True)
    for one in np.atleast_1d(axes):
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _set_margins(figure: Figure, left: float, bottom: float, top: float) -> None:
    """In inches. For the plots of every report: an automatic layout draws everything twice."""
    width, height = figure.get_size_inches()
    figure.set_layout_engine(None)
    figure.axes[0].set_position((left / width, bottom / height, 1 - (left + 0.1) / width, 1 - (bottom + top) / height))


def _scale_costs(axes: Axes, costs: pd.Series) -> None:
    """A log axis where they span over a power of ten. Its labels are plain numbers, which also draw faster."""
    from matplotlib import ticker

    if costs.max() > 10 * costs.min() > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if costs.max() < 300 * costs.min() else (1,)))
        axes.yaxis.set_major_formatter(lambda cost, _: f"{cost:,.0f}" if 1 <= cost < 1e8 else f"{cost:.3g}")
        axes.yaxis.set_minor_locator(ticker.NullLocator())


def _label(item: str, most: int) -> str:
    return "".join(filter(str.isprintable, shorten(item, most)))


def _frame(result: SimulationResult | Evaluation) -> pd.DataFrame:
    simulation = result.simulation if hasattr(result, "simulation") else result
    return simulation.to_frame()


def _costliest(result: SimulationResult | Evaluation, count: int) -> np.ndarray:
    """The positions of so many items."""
    return np.argsort(-_cost_by_item(_frame(result)), kind="stable")[:count]


def _cost_by_item(frame: pd.DataFrame) -> np.ndarray:
    return (frame["holding_cost"] + frame["stockout_cost"]).to_numpy()


def network(network: Network, result: SimulationResult | Evaluation) -> Figure:
    """Where stock sits, for a result of `optimize` or `simulate`. A large network shows its costliest part."""
    from matplotlib.collections import LineCollection

    frame = _frame(result)
    shown = drawing.costliest_part(network, _cost_by_item(frame))
    links = network.bom[shown][:, shown]
    frame = frame.iloc[shown]
    x, y = drawing.place(links, network.layer[shown])
    tallest = np.bincount(-x).max()
    columns = 1 - x.min()
    figure, axes = _canvas(max(10, 1.1 * columns), max(3, 0.8 + 0.46 * tallest))
    _set_margins(figure, 0.1, 0.1, 0.3)
    ends = np.stack([x, y], axis=1)[np.stack(links.tocoo().coords, axis=1)]
    axes.add_collection(LineCollection(list(ends), colors=_GREY, linewidths=0.6, alpha=0.6, zorder=1))
    stocked = (frame["base_stock"] > 0).to_numpy()
    sold = network.demand_mean[shown] > 0
    area = 35 + 330 * frame["holding_cost"].to_numpy() / (frame["holding_cost"].max() or 1)
    for marker, group in (("o", ~sold), ("s", sold)):
        fill = np.where(stocked[group], _BLUE, "white")
        axes.scatter(x[group], y[group], area[group], fill, marker=marker, edgecolors="#52606d", zorder=2)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6}
    for k, (item, level) in enumerate(zip(network.items[shown], frame["base_stock"], strict=True)):
        name = _label(item, max(10, 130 // columns))
        axes.annotate(
            name + (f": {number(round(level, 1) or level)}" if level else ""),
            (x[k], y[k]),
            xytext=(0, -3 - np.sqrt(area[k]) / 2),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
            parse_math=False,
            bbox=backing,
        )
    axes.set(xlim=(x.min() - 0.5, 0.5), ylim=(1 + 0.2 / tallest, 0))
    axes.set_axis_off()
    axes.set_title(
        "Components on the left, products on the right. Blue: holds stock, labelled with its level. "
        "Area: holding cost. Square: has outside demand.",
        fontsize=8.5,
        color="#52606d",
        y=1,  # or Matplotlib lays out the hidden axes to place it
    )
    return figure


def layers(network: Network, result: SimulationResult | Evaluation) -> Figure:
    """For each layer of the BOM: how many items hold stock, and what holding it costs."""
    frame = _frame(result)
    stocked = np.bincount(network.layer, frame["base_stock"] > 0)
    cost = np.bincount(network.layer, frame["holding_cost"])
    depth = np.arange(network.layers)
    figure, (count_axes, cost_axes) = _canvas(10, min(8, 1.4 + 0.3 * network.layers), columns=2)
    count_axes.barh(depth, np.bincount(network.layer), color="#dde3e9", label="all items")
    count_axes.barh(depth, stocked, color=_BLUE, label="hold stock")
    count_axes.set(xlabel="items", ylabel="layer (0: final products)", ylim=(depth[-1] + 0.6, -0.6))
    count_axes.locator_params(axis="y", integer=True)
    count_axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    cost_axes.barh(depth, 100 * cost / (cost.sum() or 1), color=_BLUE)
    cost_axes.set_xlabel("share of holding cost (%)")
    return figure


def convergence(result: Solution) -> Figure:
    """The cost at each step of `optimize`, on that step's own scenarios."""
    history: pd.DataFrame = result.history
    figure, axes = _canvas(10, 3.2)
    _set_margins(figure, 1.1, 0.5, 0.25)
    phase = history["phase"].str.replace(r"^trying .*", "trying starts", regex=True)
    for name in phase.unique():
        axes.plot(history["cost"].where(phase == name), linewidth=0.8, label=name)
    if len(history) and history["cost"].min() > 0:
        _scale_costs(axes, history["cost"])
        axes.legend(frameon=False)
    axes.set(xlabel="step", ylabel="cost")
    return figure


def frontier(result: Any) -> Figure:
    """For a result of `frontier`: cost against the number of locations, or stock against the fill rate."""
    table = result.to_frame()
    if table.index.name == "fill_rate_target":
        return stock_against_service(table)
    figure, axes = _canvas(8, 4.5)
    error = 1.96 * table["cost_stderr"].fillna(0)
    axes.errorbar(table["locations"], table["cost"], error, marker="o", color=_BLUE, capsize=3, label="optimized")
    for (name, other), marker in zip(result[max(result)].comparisons.items(), "sD^v", strict=False):
        axes.plot(other.locations, other.cost, marker, color=_ORANGE, label=name.replace("_", " "))
    axes.set(xlabel="locations that hold stock", ylabel="cost")
    axes.locator_params(axis="x", integer=True)
    _scale_costs(axes, table["cost"])
    axes.legend(frameon=False)
    return figure


def stock_against_service(table: pd.DataFrame, size: tuple[float, float] = (8, 4.5)) -> Figure:
    figure, axes = _canvas(*size)
    stock = "inventory_value" if table.filter(like="inventory_value").notna().any(axis=None) else "holding_cost"
    curves = {
        "": ("optimized", "o-", _BLUE),
        "simple_rule_": ("simple rule", "s--", _ORANGE),
        "today_": ("today", "D", "k"),
        "plan_": ("this plan", "^", "#177245"),
    }
    for name, (label, style, color) in curves.items():
        if name + stock in table:
            axes.plot(100 * table[name + "fill_rate"], table[name + stock], style, color=color, label=label)
    axes.set(xlabel="fill rate, %", ylabel="value of the stock" if stock == "inventory_value" else "holding cost")
    axes.margins(0.08, 0.15)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1))
    return figure


def through_time(
    lines: dict[str, pd.Series],
    band: tuple[ArrayLike, ArrayLike] | None,
    unit: str,
    time: str,
    one_offs: pd.Series | None = None,
) -> Figure:
    """One item's demand or stock. The `band` lies around the first line."""
    figure, axes = _canvas(10, 2.6)
    for (name, line), colour in zip(lines.items(), (_BLUE, _ORANGE), strict=False):
        axes.plot(line.index, line.to_numpy(), color=colour, linewidth=1.2, label=name)
    if band is not None:
        axes.fill_between(next(iter(lines.values())).index, *band, color="#d5e5f3", label="likely range")
    if one_offs is not None and len(one_offs):
        axes.plot(one_offs.index, one_offs.to_numpy(), "o", color="#b42318", fillstyle="none", label="one-off order")
    axes.set(xlabel=time, ylabel=unit)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
    return figure


def levels(by_period: pd.DataFrame, result: SimulationResult | Evaluation) -> Figure:
    """The levels of the costliest items through a forecast, each over its own mean."""
    figure, axes = _canvas(10, 3.4)
    for position in _costliest(result, 6):
        path = by_period.iloc[:, position]
        if path.any():
            axes.plot(path / path.mean(), linewidth=1.2, label=" " + _label(str(path.name), 30).replace("$", r"\$"))
    if axes.lines:
        axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set(xlabel="period", ylabel="level over its mean")
    return figure


def forecast(network: Network) -> Figure:
    """History and forecast of the items that sell most, in a network that follows demand. Days are added up by week."""
    from matplotlib.figure import Figure

    assert network.history is not None and network.forecast is not None
    table = network.forecast.table
    days = weekly_cycle(network.periods_per_year) if len(network.history) > 120 else 1
    worth = (network.demand_mean * network.holding_cost)[table.items]
    shown = np.argsort(-worth, kind="stable")[:4]
    figure = Figure(figsize=(10, 0.6 + 1.7 * len(shown)), layout="constrained")
    for axes, column in zip(figure.subplots(len(shown), squeeze=False, sharex=True)[:, 0], shown, strict=True):
        past = network.history.usable[:, np.searchsorted(network.history.items, table.items[column])]
        past = past[len(past) % days :]
        coming = table.values[: len(table) // days * days, column]
        past = past.reshape(-1, days).sum(axis=1)
        coming = coming.reshape(-1, days).sum(axis=1)
        axes.plot(np.arange(-len(past), 0) + 1, past, color=_BLUE, linewidth=1, label="history")
        axes.plot(np.arange(len(coming)) + 1, coming, color=_ORANGE, label="forecast")
        axes.set_title(_label(network.items[table.items[column]], 80), loc="left", fontsize=10, parse_math=False)
        axes.set_ylim(bottom=0)
    figure.axes[0].legend(frameon=False, ncols=2)
    figure.axes[-1].set_xlabel("weeks from now" if days > 1 else "periods from now")
    return figure


def backtest(network: Network, result: Backtest) -> Figure:
    """Demand, level and stock through the history, in total and for the costliest items."""
    from matplotlib.figure import Figure

    replay = result.replay
    shown = _costliest(replay.simulation, 4 if len(network) > 1 else 0)
    assert replay.simulation.trajectories is not None and replay.levels_by_period is not None
    seen = {name: values[..., 0] for name, values in replay.simulation.trajectories.items()}
    outside = replay.demand
    level = replay.levels_by_period.to_numpy()
    panels = [
        ("All items, against outside demand", outside.sum(axis=1), level.sum(axis=1), seen["on_hand"].sum(axis=1))
    ]
    for k in shown:
        demand = outside.get(network.items[k], 0) + (network.bom[[k]] @ seen["orders"].T)[0]
        panels.append((_label(network.items[k], 80), demand, level[:, k], seen["on_hand"][:, k]))
    figure = Figure(figsize=(10, 0.6 + 1.8 * len(panels)), layout="constrained")
    time = outside.index
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (title, *lines) in zip(all_axes, panels, strict=True):
        axes.axvspan(time[-result.holdout] - 0.5, time[-1] + 0.5, color="#fff4e5", label="unseen by the plan")
        for values, name, colour in zip(lines, ("demand", "level", "stock"), (_GREY, _ORANGE, _BLUE), strict=True):
            axes.plot(time, values, color=colour, linewidth=1.1, label=name)
        axes.set_title(title, loc="left", fontsize=10, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("period")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=4, frameon=False)
    return figure
