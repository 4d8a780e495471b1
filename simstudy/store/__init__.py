"""Every replicate on disk, keyed by what produced it. docs/results-format.md has the layout."""
