"""Wall diagrams: an access trace is cut into frames, laid out, and drawn as SVG."""
