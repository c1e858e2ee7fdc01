# Wind spins a basin up from rest to a gyre with a western boundary current (Stommel, 1948).
# `exact` is the steady state, so the errors say how near the run has come to it.
equations: linear
domain: {x: [0, L], y: [0, L]}
boundaries: {x: wall, y: wall}
end_time: 30 days
depth: 100
coriolis: f0 + beta * (y - L / 2)
drag: 3e-6
wind_stress: {x: -tau * cos(k * y), y: 0}
initial: {eta: 0, u: 0, v: 0}
parameters:
  L: 1e6
  f0: 5e-5
  beta: 2e-11
  tau: 0.1
  k: pi / L
  # The stream function is psi0 * shape(x) * sin(k y).
  psi0: tau / (1025 * depth * drag * k)
  a: -beta / (2 * drag) + sqrt((beta / (2 * drag))^2 + k^2)
  b: -beta / drag - a
  p: (1 - exp(b * L)) / (exp(a * L) - exp(b * L))
  q: 1 - p
  shape: 1 - p * exp(a * x) - q * exp(b * x)
  slope: -p * a * exp(a * x) - q * b * exp(b * x)
  mean_shape: 1 - p * (exp(a * L) - 1) / (a * L) - q * (exp(b * L) - 1) / (b * L)
  geostrophic: coriolis * shape * sin(k * y) - f0 * mean_shape * 2 / pi    # with a mean of zero
exact:
  eta: psi0 / gravity * (geostrophic + (beta * shape + drag * slope) * cos(k * y) / k)
  u: -psi0 * k * shape * cos(k * y)
  v: psi0 * slope * sin(k * y)
