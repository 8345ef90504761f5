"""Published interpreters and parsers, converted from where they are installed."""
