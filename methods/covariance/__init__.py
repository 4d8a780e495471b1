"""Tests of covariance matrices."""
