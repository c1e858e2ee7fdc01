# The standard cases on the sphere, with the normalised errors of Williamson et al. (1992).
# williamson-2 and lauter have exact solutions, and their orders are judged. The other three need
# far finer grids than these: their tables give the differences between grids, and no verdict.
cases: [williamson-2, lauter, williamson-5, williamson-6, galewsky]
parameters:
  williamson-2: {alpha: [0, pi/4, pi/2]} # for this case alone; the last two cross the poles
schemes: [upwind3, upwind5, weno5]
grids: [32, 64, 128] # cells along longitude
backends: [tt-numba, full-numba]
largest_grid: # on such grids these flows are not of low rank, so TT is slow
  williamson-5: {tt-numba: 64}
  williamson-6: {tt-numba: 64}
  galewsky: {tt-numba: 64}

threads: 1 # for each run
