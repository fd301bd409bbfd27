"""Feed damaged files to the readers, under AddressSanitizer. Run `python -m fuzz --help`."""
