"""The `lca` command. Nothing in this package is public; the command line itself is."""
