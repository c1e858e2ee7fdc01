# A column of water collapses in a closed basin, and its bore reflects from the walls. Use weno5.
# A sharp ring has no low rank, so this is a case for the backend `auto` or the full grid.
equations: nonlinear
domain: {x: [-2.5, 2.5], y: [-2.5, 2.5]}
boundaries: {x: wall, y: wall}
end_time: 2
gravity: 1
depth: 1
initial:
  eta: where(x^2 + y^2 < 0.5^2, 1, 0)
