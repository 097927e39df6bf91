"""Tryton's exports. Its other tables have the usual headers."""

from .adapter import Layout

LAYOUTS = (
    Layout(
        "Tryton bills of materials",
        "bom",
        "Input Materials/Product",
        {
            "parent": ("Output Materials/Product", "on a BOM's first row only"),
            "base_quantity": ("Output Materials/Quantity", "what the BOM makes"),
            "base_unit": ("Output Materials/Unit", "of that"),
            "component": ("Input Materials/Product", "the line's product"),
            "quantity": ("Input Materials/Quantity", "for the BOM's own quantity"),
            "unit": ("Input Materials/Unit", "of that"),
            "version": ("Name", "tells a product's BOMs apart"),
        },
        {"blank_parent": "above"},
    ),
)
