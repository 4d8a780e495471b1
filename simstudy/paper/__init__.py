"""All that is specific to the paper: its tables, its figures, and the audit."""
