"""What runs in GIMP's own Python, which has only the standard library and `gi`."""
