# A Gaussian vortex, held together by its own low pressure, rides on a uniform current.
# The flow is fully nonlinear: the Froude number nears 1, and the surface dips by 22%.
equations: nonlinear
domain: {x: [-8, 8], y: [-8, 8]}      # wide enough that the vortex never feels the edges
boundaries: {x: periodic, y: periodic}
end_time: 2
gravity: 1
depth: 1
parameters:
  swirl: 0.4                          # the vortex's top speed, at a radius of 1
  current_x: 0.5
  current_y: 0.25
  east: x - current_x * (t - 1)       # from the centre, which passes the origin at t = 1
  north: y - current_y * (t - 1)
  spin: swirl * exp((1 - east^2) / 2) * exp(-north^2 / 2)
exact:
  eta: -spin^2 / (2 * gravity)
  u: current_x - spin * north
  v: current_y + spin * east
