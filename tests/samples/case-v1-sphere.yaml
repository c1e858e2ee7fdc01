# A case file of format version 1 on the sphere, which every later release must read alike.
format_version: 1
equations: nonlinear
domain: {lon: [170, -150], lat: [10, 40]}
boundaries: {west: {eta: 0.01 * sind(lat) * t / 3600}, east: open, lat: wall}
end_time: 1 h
parameters: {width: earth_radius * radians(5)}
depth: 4000 - 10 * (lon - 180)
initial: {eta: "exp(-(distance(-170, 25) / width)^2)", u: 1e3 * coriolis}
gauges: {buoy: [-160, 20]}
