"""Private. Geometry that knows nothing of buildings: distances, neighbours, planes, triangles and cells.

Most loops here are numba kernels (see `compiled.py`), which check no bounds. The docstrings give the shapes
of arrays in brackets, such as (n, 3). "In plan" means that only x and y are read, so that the points may be
(n, 2) or (n, 3). Lengths are in the units of the coordinates, which are metres unless a function says
otherwise. Angles are in radians, counter-clockwise from the x axis.

Three habits of the kernels are there for speed. A count is raised by a comparison (`count += x < y`) to avoid
a branch. A range runs over `np.uint64`, so that numba need not allow for negative indices. And coordinates
are copied into one array for each axis, so that the compiler can vectorise the loop over them.
"""
