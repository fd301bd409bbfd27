"""Plan one aggregate call: its arguments, its method and the state that it needs."""
