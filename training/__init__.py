"""Training the network that removes purple fringes. This package is not installed."""
