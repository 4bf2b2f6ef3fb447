"""Tables as spreadsheets save them, for every reader of tables."""
