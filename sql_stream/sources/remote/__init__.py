"""Object stores and web servers, behind the same interface as files. Loaded only for an address of theirs."""
