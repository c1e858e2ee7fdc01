# A cyclone crosses a shelf and makes landfall after 10 hours. Its wind and its low pressure pile
# the sea onto a plain, highest to the right of its track.
equations: nonlinear
domain: {x: [0, 3e5], y: [-2e5, 2e5]}
boundaries: {west: open, east: wall, y: open}
end_time: 14 h
output_every: 20 min
depth: (2.7e5 - x) / 5000                  # the shore is at x = 270 km
coriolis: 7e-5
quadratic_drag: 0.0025
parameters:
  radius: 4e4                              # of the strongest wind
  east: (x - 5.4e4 - 6 * t) / radius       # from the eye, in radii
  north: y / radius
  strength: tanh(t / 7200)                 # the storm builds up, so the sea can start at rest
  spin: 2 * 40 * strength / (1 + east^2 + north^2)    # the wind peaks at 40 m/s
  stress: 1.2 * 0.002 * spin^2 * hypot(east, north)   # the air's density and drag coefficient
wind_stress: {x: -stress * north, y: stress * east}
air_pressure: 101300 - 4000 * strength / (1 + east^2 + north^2)
initial: {eta: 0}
gauges: {right: [2.6e5, -4e4], left: [2.6e5, 6e4], offshore: [1.2e5, 0]}
gauge_every: 5 min
maxima: true
