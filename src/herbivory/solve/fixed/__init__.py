"""Steps of one length, taken by many parameter points at once."""
