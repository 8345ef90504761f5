"""What the passes share, in both directions: names, substitution, inlining and records."""
