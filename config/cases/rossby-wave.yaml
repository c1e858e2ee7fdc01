# The first equatorial Rossby wave on a beta plane (Matsuno, 1966). It drifts west.
equations: linear
domain: {x: [0, 16 * radius], y: [-8 * radius, 8 * radius]}
boundaries: {x: periodic, y: wall}    # the wave has decayed to round-off at the walls
end_time: 10 days
depth: 0.8                            # the equivalent depth of the first baroclinic mode
coriolis: beta * y
parameters:
  beta: 2.3e-11
  c: sqrt(gravity * depth)
  radius: sqrt(c / beta)              # the equatorial radius of deformation
  # In units of radius and c, omega is the slow root of omega^3 - (k^2 + 3) omega - k = 0.
  k: pi / 4
  p: sqrt((k^2 + 3) / 3)
  omega: -2 * p * sin(asin(k / (2 * p^3)) / 3)
  phase: (k * x - omega * c * t) / radius
  north: y / radius
  envelope: 0.01 * exp(-north^2 / 2)
  eastward: (2 * north^2 - 1) / (k - omega)
  westward: 1 / (k + omega)
exact:
  eta: depth * envelope * (eastward + westward) / 2 * sin(phase)
  u: c * envelope * (eastward - westward) / 2 * sin(phase)
  v: c * envelope * north * cos(phase)
