"""The `learned` family: a small network that draws a fish's next tenth of a second."""
