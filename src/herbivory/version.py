"""The release, and the version of the files that it writes."""

__version__ = "1.3.0"
# Each NetCDF result holds this number, and a file with a higher one is refused.
FORMAT_VERSION = 1
