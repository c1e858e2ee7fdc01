# A dam breaks on a wet bed (Stoker, 1957): a bore runs east, and a rarefaction west. Use weno5.
# The depth behind the bore is chosen and the reservoir's follows, so no root has to be found.
equations: nonlinear
domain: {x: [-50, 50], y: [0, 50]}
boundaries: {x: open, y: wall}
end_time: 6
depth: 1
parameters:
  h_bore: 2
  u_bore: (h_bore - depth) * sqrt(gravity * (h_bore + depth) / (2 * h_bore * depth))
  bore_speed: h_bore * u_bore / (h_bore - depth)
  c_bore: sqrt(gravity * h_bore)
  c_lake: c_bore + u_bore / 2         # the reservoir is 3.41 m deep
  # The wave speed behind the bore: it falls from c_lake to c_bore through the rarefaction.
  c: where(x <= -c_lake * t, c_lake, max((2 * c_lake - x / t) / 3, c_bore))
exact:
  eta: where(x < bore_speed * t, c^2 / gravity - depth, 0)
  u: where(x < bore_speed * t, 2 * (c_lake - c), 0)
  v: 0
