# A tide fills a bay through its channel, and covers and bares the flats on both sides.
equations: nonlinear
domain: {x: [0, 1.2e4], y: [-3e3, 3e3]}
boundaries:
  west: {eta: "1.5 * sin(2 * pi * t / 44712)", u: 0}    # the M2 tide, in a still sea beyond
  east: wall
  y: wall
end_time: 18 h
output_every: 20 min
parameters:
  flats: 2 - x / 3500 - (y / 2200)^2                    # below zero is land
  channel: exp(-((y - 600 * sin(x / 2000)) / 800)^2)
depth: flats + (8 - x / 2500) * channel
manning: 0.03 - 0.01 * channel                          # the flats are rougher
initial: {eta: 0}
gauges: {mouth: [500, 150], head: [1.1e4, -400], flat: [5e3, -1900]}
gauge_every: 5 min
maxima: true
