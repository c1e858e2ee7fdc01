# A case file of format version 1, which every later release must read alike.
format_version: 1
equations: nonlinear
domain: {x: [0, 2e6], y: [0, 1e6]}
boundaries: {x: periodic, south: wall, north: open}
end_time: 90 min
output_every: 0.5 h
gravity: 9.8
parameters: {width: 1e5}
depth: 1000 - 300 * exp(-((x - 1e6)**2 + (y - 5e5)**2) / width**2)
min_depth: 750
coriolis: 1e-4 + 2e-11 * y
drag: 1e-6
viscosity: 100
wind_stress: [0.1, 0]
initial: {eta: "0.5 * exp(-((x - 4e5) / width)**2)", u: 0.25, v: 0}
