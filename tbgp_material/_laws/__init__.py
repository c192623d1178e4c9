"""Laws: everything needed to load and evaluate one, and nothing needed only to train."""
