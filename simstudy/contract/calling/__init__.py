"""Find a user's function, and call it with the inputs that it names."""
