"""How UEs move. One file a kind."""
