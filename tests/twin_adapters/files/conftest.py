import pytest

from tests.twin_adapters.files.made_up_files import BOTH
from twin_adapters.files.history import ReadOptions, read_history


@pytest.fixture
def read(tmp_path):
    def read(*contents, columns=BOTH, names=(), **options):
        paths = [tmp_path / name for name in names or (f"{index}.csv" for index in range(len(contents)))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(paths, columns, ReadOptions(**options))

    return read
