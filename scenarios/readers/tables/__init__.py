"""The one reader of tables: their header, their rows, and the columns that a caller wants."""
