"""What happens on a worker: load a job, compute its tasks, and survive what they do."""
