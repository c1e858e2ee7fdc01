cases: hump
schemes: upwind3
grids: 8
backends: [tt-numpy, full-numpy]
samples: design.csv
parameters: {end_time: 1 h}
tolerance: [auto, 1e-6]
results: .
