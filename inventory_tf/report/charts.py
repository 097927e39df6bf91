"""Bar charts of the months ahead and of a resource's weeks. They are plain SVG, so that Today opens at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

_WIDTH = 640
_HEIGHT = 130  # of the bars
_TOP = 16  # for the scale
_BOTTOM = 18  # for the labels


def months_chart(months: pd.DataFrame) -> Markup:
    """Purchases as bars, and the stock value as a line in its likely range."""
    top = max(months["purchases"].max(), months["stock_value_high"].max())
    low, high, mean = (_points(months[f"stock_value{end}"].to_numpy(), top) for end in ("_low", "_high", ""))
    shapes = [f'<polyline class="band" points="{" ".join(high + low[::-1])}"/>']
    shapes += _bars(months["purchases"].to_numpy(), top, np.full(len(months), "bar"))
    shapes.append(f'<polyline class="mean" points="{" ".join(mean)}"/>')
    labels = pd.to_datetime(months["month"]).dt.strftime("%b").tolist()
    return _chart("Purchases and stock value by month", shapes, labels, top)


def load_chart(weeks: pd.DataFrame) -> Markup:
    """A resource's load as bars, which are red above the line of its capacity."""
    load = weeks["load"].to_numpy()
    capacity = weeks["capacity"].to_numpy()
    top = max(load.max(), capacity.max())
    shapes = _bars(load, top, np.where(load > capacity, "over", "bar"))
    shapes.append(f'<polyline class="mean" points="{" ".join(_points(capacity, top))}"/>')
    return _chart("Load and capacity by week", shapes, weeks["week"].dt.strftime("%m-%d").tolist(), top)


def _places(values: np.ndarray, top: float) -> list[tuple[float, float]]:
    """In pixels from the upper left."""
    across = (np.arange(len(values)) + 0.5) * _WIDTH / len(values)
    down = _TOP + _HEIGHT * (1 - values / (top or 1))
    return list(zip(across.round(1).tolist(), down.round(1).tolist(), strict=True))


def _points(values: np.ndarray, top: float) -> list[str]:
    return [f"{x},{y}" for x, y in _places(values, top)]


def _bars(values: np.ndarray, top: float, classes: np.ndarray) -> list[str]:
    width = 0.6 * _WIDTH / len(values)
    return [
        f'<rect class="{kind}" x="{x - width / 2:.1f}" y="{y}" width="{width:.1f}" height="{_TOP + _HEIGHT - y:.1f}"/>'
        for (x, y), kind in zip(_places(values, top), classes, strict=True)
    ]


def _chart(title: str, shapes: list[str], labels: Sequence[str], top: float) -> Markup:
    height = _TOP + _HEIGHT + _BOTTOM
    places = _places(np.zeros(len(labels)), 1)
    texts = [
        f'<text x="{x}" y="{height - 4}" text-anchor="middle">{label}</text>'
        for (x, _), label in zip(places, labels, strict=True)
    ]
    texts.append(f'<text x="0" y="{_TOP - 4}">{top:,.0f}</text><path class="rule" d="M0 {_TOP}H{_WIDTH}"/>')
    content = "".join([f"<title>{title}</title>", *shapes, *texts])
    return Markup(f'<svg class="chart" viewBox="0 0 {_WIDTH} {height}" role="img">{content}</svg>')
