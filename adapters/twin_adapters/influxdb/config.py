"""The keys of a sink with `type = "influxdb"`."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from twin.config.base import ConfigPath, Duration, KeyedError, Secret
from twin.ports import OutputContext, Sink, SinkConfig
from twin_adapters.influxdb.lines import check_name

_NEEDED_KEYS = {1: ["database"], 2: ["org", "bucket", "token"], 3: ["database"]}
_OPTIONAL_KEYS = {1: ["retention_policy", "username", "password"], 2: [], 3: ["token"]}


def _check_url(url: str) -> str:
    # No message repeats the url, which may hold a password.
    if re.search(r"[@?#]", url):
        raise ValueError("a url has no login and no parameters; give them by the sink's other keys")
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or " " in url or not url.isprintable():
        raise ValueError('write the address of the server like "http://127.0.0.1:8086", or with https')
    if api_path := re.search(r"(/api/v\d)?/write(_lp)?/*$|/api/v\d/*$", parts.path):
        raise ValueError(f"leave out '{api_path[0]}'; the sink adds the path that the version needs")
    return parts.geturl().rstrip("/")


def _check_text(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError("give a name that is not empty and has no control characters")
    return text


_Text = Annotated[str, AfterValidator(_check_text)]


class InfluxSinkConfig(SinkConfig):
    type: Literal["influxdb"] = "influxdb"
    url: Annotated[str, AfterValidator(_check_url)]
    """Like `"http://127.0.0.1:8086"`, with a proxy's path prefix if there is one. No login and no API path."""
    version: Literal[1, 2, 3]
    """The server's major version. Every 1.x is written through `/write`, the others through `/api/v2/write`."""
    database: _Text | None = None
    """Versions 1 and 3 need it."""
    retention_policy: _Text | None = None
    """Version 1. Without it, the database's default policy."""
    username: _Text | None = None
    """Version 1. Without it there is no login."""
    password: Secret | None = None
    """Version 1. Goes with `username`."""
    org: _Text | None = None
    """Version 2 needs it: the organisation that owns the bucket."""
    bucket: _Text | None = None
    """Version 2 needs it."""
    token: Secret | None = None
    """Version 2 needs it, and 3 takes it. It needs the right to write, and no other."""
    ca_file: ConfigPath | None = None
    """The PEM certificates to trust with https, in place of the system's. They are always checked."""
    measurement: Annotated[str, AfterValidator(check_name)] = "turbotwin"
    """Holds all results. Version 3 calls it a table."""
    timeout: Duration = 30.0
    """How long one request may take."""

    @model_validator(mode="after")
    def _keys_fit_version(self) -> Self:
        fitting = _NEEDED_KEYS[self.version] + _OPTIONAL_KEYS[self.version]
        for keys in (*_NEEDED_KEYS.values(), *_OPTIONAL_KEYS.values()):
            for key in keys:
                if key not in fitting and getattr(self, key) is not None:
                    mend = f"it takes {', '.join(fitting)}"
                    raise KeyedError(key, f"InfluxDB {self.version} has no use for this key; {mend}")
        for key in _NEEDED_KEYS[self.version]:
            if getattr(self, key) is None:
                raise KeyedError(key, f"InfluxDB {self.version} needs this key; add it")
        return self

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        if (self.username is None) != (self.password is None):
            missing = "username" if self.username is None else "password"
            raise KeyedError(missing, "give both username and password, or neither")
        if self.username and ":" in self.username:
            raise KeyedError("username", "HTTP cannot log in a user with ':' in the name; choose another")
        return self

    @model_validator(mode="after")
    def _certificates_are_used(self) -> Self:
        if self.ca_file and not self.url.startswith("https:"):
            raise KeyedError("ca_file", "this url is not encrypted; start it with https://, or remove ca_file")
        return self

    def build(self, context: OutputContext) -> Sink:
        from twin_adapters.influxdb.endpoint import Endpoint
        from twin_adapters.influxdb.sink import InfluxSink

        return InfluxSink(Endpoint(self), self.measurement)
