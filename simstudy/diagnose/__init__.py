"""Try a study with no cluster and store nothing: check, replay and the dry run."""
