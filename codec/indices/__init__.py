"""The quadtree of indices, for charts, class maps and masks. See docs/specification/indices.md."""
