"""Where records come from: files, pipes, Python objects, generators and other packages."""
