"""Users' own Ryu apps, beside ours."""
