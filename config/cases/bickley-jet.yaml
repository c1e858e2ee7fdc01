# The Bickley jet is unstable. A small meander grows as exp(0.139 t), then rolls up into vortices.
equations: nonlinear
domain: {x: [0, 2 * pi], y: [-10, 10]}
boundaries: {x: periodic, y: wall}
end_time: 80
output_every: 2
gravity: 1
coriolis: 1
depth: 10
parameters:
  meander: 1e-4 * sech(y)^2           # a stream function, in geostrophic balance like the jet
initial:
  eta: -tanh(y) + meander * cos(x)
  u: sech(y)^2 + 2 * tanh(y) * meander * cos(x)
  v: -meander * sin(x)
