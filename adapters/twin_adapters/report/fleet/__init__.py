"""A fleet's forecast as tables and as a page."""
