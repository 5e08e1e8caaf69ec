from .boards import BOARDS
from .layout import FOLDER, as_json

FOLDER.mkdir(exist_ok=True)
for board in BOARDS:
    path = FOLDER / f"{board.name}.json"
    path.write_text(as_json(board), encoding="utf-8")
    print(path)
