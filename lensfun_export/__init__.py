"""From lens measurements to Lensfun's `<tca>` entries. Private: use `lca lensfun`."""
