"""Results on disk: tables, the record of their inputs, and safe replacement of files."""
