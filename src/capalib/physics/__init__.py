"""From a channel and a transmitter to the correlation matrix Q. Knows no solver."""
