"""Read what a method returns as results: columns of numbers, each with a meaning."""
