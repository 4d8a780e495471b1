"""Try a study in this process and store nothing: check, replay and the dry run."""
