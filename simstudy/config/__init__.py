"""From YAML and overrides to a validated, frozen study."""
