"""The five papers' figures, worked out again."""
