"""HTML pages, and the tables that they and the terminal show."""
