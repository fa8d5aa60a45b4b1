"""What serves the book and the command line. Importing this package loads nothing heavy."""
