"""The words that a model may not take for its own."""

# These have been statements and properties from the start. A model's own types win over all that came later.
NO_TYPE_NAMES = frozenset(
    {"param", "let", "table", "include", "for", "if", "type", "material", "product", "node", "option", "lane"}
    | {"scenario", "hazard", "supplies", "makes", "expand", "disrupt", "scale", "sample"}
    | {"require", "measure", "minimize", "open", "close"}
    | {"needs", "location", "position", "demand", "shortage", "handling", "capacity", "usage"}
    | {"fixed_cost", "closing_cost", "max_sources", "cost", "distance", "probability"}
)
