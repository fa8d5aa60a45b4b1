"""Turn arguments into library calls, and print. The parser's namespace never leaves here."""
