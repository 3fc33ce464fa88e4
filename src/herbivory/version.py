"""The release, and the version of the files that it writes."""

__version__ = "1.2.0"
FORMAT_VERSION = 1
