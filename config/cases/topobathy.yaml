# A long wave from the Pacific meets the shelf off Vancouver Island, over real bathymetry.
# With no `domain`, the case covers the whole file, in metres from its centre.
equations: linear
depth: {file: data/topobathy.nc, variable: elevation}
min_depth: 30                         # land becomes shallow water, so that TT can run it
boundaries: {west: open, south: open, east: wall, north: wall}
end_time: 1 h
output_every: 2 min
coriolis: 1.1e-4
initial:
  eta: exp(-((x + 1e5)^2 + (y + 6.5e4)^2) / 1.5e4^2)
