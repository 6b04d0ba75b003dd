"""The GIMP 3 plug-in: `front` runs inside GIMP, the rest where lca is installed. Private."""
