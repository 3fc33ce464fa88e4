"""One style, reusable panels, and the figure that fits a sweep."""
