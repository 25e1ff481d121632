"""Fish that kick and glide. `choice` and `published` hold the equations of the two forms."""
