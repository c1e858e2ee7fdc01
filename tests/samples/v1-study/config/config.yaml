cases: [basin.yaml]
schemes: [upwind3]
grids: [8]
backends: [tt-numpy, full-numpy]
tolerance: 1e-8
results: stored
