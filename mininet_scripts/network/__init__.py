"""What a lab is made of: links, switches, controllers and the delay line."""
