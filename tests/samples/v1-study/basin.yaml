equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: wall
end_time: 30 min
depth: 100
parameters: {width: 1e4, height: 1}
initial:
  eta: height * exp(-((x - 3e4)^2 + (y - 4e4)^2) / width^2)
