# An earthquake lifts the sea off Vancouver Island, and the wave floods the low shores.
# The source is made up, and the bed has a point every 2.4 km: this is no hazard map.
equations: nonlinear
depth: {file: data/topobathy.nc, variable: elevation}
domain: {x: [-1.44e5, -2e4], y: [-1.08e5, -1e4]}    # metres from the file's centre
boundaries: {west: {eta: 0, u: 0}, east: open, y: open}    # `open` would hold the uplift's edge
end_time: 90 min
output_every: 2 min
coriolis: 1.1e-4
manning: 0.025
parameters:
  across: 0.8 * (x + 1.1e5) + 0.6 * (y + 6.5e4)    # the fault runs along the coast
  along: 0.8 * (y + 6.5e4) - 0.6 * (x + 1.1e5)
initial:
  eta: 8 * exp(-(across / 1.2e4)^2 - (along / 2.8e4)^4)
gauges: {shelf: [-8.5e4, -5e4], coast: [-7.2e4, -4e4], strait: [-3e4, -6.3e4]}
gauge_every: 20 s
maxima: true
