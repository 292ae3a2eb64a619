"""A result's files: how they are written, and read again."""
