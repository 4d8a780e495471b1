"""Give every call its own random stream, derived from names and values."""
