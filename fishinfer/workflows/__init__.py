"""Jobs made of many fits or simulations, and the closed loop."""
