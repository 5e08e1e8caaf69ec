"""The web page, its JSON API, health routes and metrics."""
