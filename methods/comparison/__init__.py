"""Earlier high-dimensional tests, against which the adaptive ones are compared."""
