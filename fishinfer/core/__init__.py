"""What every layer shares: recordings, arenas, neighbourhoods, errors and progress."""
