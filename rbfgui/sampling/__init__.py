"""Where a fit is evaluated: grids, isosurfaces, and the rules that leave places blank."""
