import os

try:
    import gmsh  # noqa: F401
except OSError:  # it links to libraries of the system, which `make servers` installs
    if os.environ.get("TWIN_REQUIRE_SERVERS"):
        raise
    collect_ignore_glob = ["test_*.py"]
