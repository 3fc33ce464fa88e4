"""Archives, provenance and the comparison of a build with the record."""
