"""The queues of a link, and of each reservation on it."""
