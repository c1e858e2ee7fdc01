cases: [williamson-2, galewsky]
parameters: {williamson-2: {alpha: [0, pi/2]}}
schemes: upwind5
grids: 16
backends: tt-numba
