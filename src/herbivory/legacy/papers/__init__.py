"""The five paper files of release 1.0, from which the copies in older folders are brought up to date."""
