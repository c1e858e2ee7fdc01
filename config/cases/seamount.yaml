# A ridge of water splits in two, and one half crosses a seamount. Copy this file to start a case.
equations: nonlinear                  # or linear
domain: {x: [0, 2e6], y: [0, 1e6]}    # metres
boundaries: {x: periodic, y: wall}    # or per side: west, east, south, north; also open, exact
end_time: 2 h                         # a bare number is seconds
output_every: 10 min                  # frames for `ttswe plot --out wave.gif`
parameters: {width: 1e5}
depth: 1000 - 600 * exp(-((x - 1e6)^2 + (y - 5e5)^2) / width^2)
coriolis: 1e-4 + 2e-11 * y
initial: {eta: "0.5 * exp(-((x - 6e5) / width)^2)", u: 0, v: 0}
