"""What the lab adds to Mininet's classes, and to users' subclasses of them."""
