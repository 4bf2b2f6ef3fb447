"""Two bottleneck metrics by distance vector: staircases and line segments."""
