"""Where the bytes of an answer go."""
