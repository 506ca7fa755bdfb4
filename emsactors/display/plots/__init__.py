"""Charts and maps, drawn with matplotlib's object API."""
