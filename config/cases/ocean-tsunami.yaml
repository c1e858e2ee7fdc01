# A tsunami crosses an ocean on the sphere, over the date line, a ridge and an island.
# For the real Pacific, write depth: {file: etopo.nc, positive: up}.
equations: linear
domain: {lon: [150, -130], lat: [0, 50]}
boundaries: open
end_time: 8 h
output_every: 30 min
parameters:
  ridge: 2000 * exp(-((lon - 185) / 4)^2)
  island: 6000 * exp(-(distance(-157, 21) / 4e5)^2)
depth: 5000 - ridge - island
initial: {eta: "exp(-(distance(165, 35) / 3e5)^2)"}
gauges: {west: [175, 35], beyond: [-150, 20]}
maxima: true
