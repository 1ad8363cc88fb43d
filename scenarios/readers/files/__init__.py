"""Containers and encodings: from the bytes of a file to text, sheets or features."""
