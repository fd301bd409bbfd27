"""How often items occur: the heavy ones, chosen ones, membership and fingerprints."""
