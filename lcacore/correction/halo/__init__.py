"""Halos: finding them with a trained network, describing them, and removing them."""
