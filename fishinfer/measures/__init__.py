"""What can be measured on tracks alone, with no model fitted."""
