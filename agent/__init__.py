"""One domain's logic: reachability, reservations, path keys and the schemes. No I/O."""
