"""What runs on a worker: the supervisor, and the child process that computes."""
