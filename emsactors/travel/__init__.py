"""Travel times and routes, behind one protocol."""
