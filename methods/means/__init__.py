"""Tests of mean vectors, and of the mean score of a generalised linear model."""
