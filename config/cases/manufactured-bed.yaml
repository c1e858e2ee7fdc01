# A manufactured flow over a varying bed, in which every term is of leading order.
# ttswe derives the source term that makes `exact` a solution.
equations: nonlinear
domain: {x: [0, 2 * pi], y: [0, 2 * pi]}
boundaries: {x: periodic, y: periodic}
end_time: 1
gravity: 1
depth: 1 + 0.3 * sin(x) * cos(y)
coriolis: 0.5
drag: 0.1
exact:
  eta: 0.2 * cos(x + y - t)
  u: 0.3 * sin(x + y - t)
  v: 0.2 + 0.3 * cos(x + y - t)
source: manufactured
