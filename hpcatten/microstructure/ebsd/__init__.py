"""From a map of orientations to grains: the vendor's frame, the lattice of points, and the cut by misorientation."""
