"""From what a pass makes to a file that runs and can be read, and back again."""
