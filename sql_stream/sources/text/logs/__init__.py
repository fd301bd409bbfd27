"""Log formats. Each module is imported only for a file that looks like its format."""
