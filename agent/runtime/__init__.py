"""What lets protocols be written with `await`: events, tasks, and calls to peers."""
