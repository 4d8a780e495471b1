"""From stored replicates to rates, errors and other measures."""
