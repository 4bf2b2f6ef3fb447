"""The commands that read or write one kind of file."""
