"""Where the sites are. One file a kind."""
