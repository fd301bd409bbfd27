"""One module for each family of plugins, whose `CASES` the profile runs."""
