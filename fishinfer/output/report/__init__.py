"""Results on disk: tables, figures and offline pages."""
