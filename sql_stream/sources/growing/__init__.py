"""Files that grow, rotate and come and go, as --follow and --checkpoint read them."""
