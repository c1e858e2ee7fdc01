# Still water over a seamount. A well-balanced scheme keeps it still, at any level.
equations: nonlinear
domain: {x: [-5e4, 5e4], y: [-5e4, 5e4]}
boundaries: {x: wall, y: wall}
end_time: 3 h
depth: 1000 - 800 * exp(-((x - 1e4)^2 + y^2) / 1.5e4^2)
coriolis: 1e-4
exact: {eta: 2.5, u: 0, v: 0}
