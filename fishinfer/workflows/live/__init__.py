"""The closed loop: a virtual fish that swims with real ones."""
