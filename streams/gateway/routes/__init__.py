"""Each module here declares routes with `streams.gateway.route.route`, and is found by itself."""
