"""Makes the Grafana dashboards. Run `python -m deploy.grafana.generator` in the root of the repository."""
