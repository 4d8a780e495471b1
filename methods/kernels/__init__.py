"""The tuned loops behind the statistics. Each has a slow, obvious oracle in the tests."""
