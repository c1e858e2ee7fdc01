"""The one reader of what people type: YAML files, names, numbers and units."""
