"""TurboTwin's application: plant file, signals, assets, engine, store and daemon.

The `twin` command is the public interface. Every module here is private.
"""

__all__: list[str] = []
