"""The folder of images that lies beside a model with textures."""

import re
from contextlib import ExitStack
from pathlib import Path

from roofnet.errors import OutputError
from roofnet.io.files import atomic_folder
from roofnet.model.texture import Atlas

THEME = "colour"
"""The name of the appearance in CityGML and CityJSON."""
TEXTURE_DECIMALS = 5
"""The decimals of a texture coordinate, which hold a twentieth of a pixel in the largest atlas."""


def image_folder(model: Path) -> Path:
    """Return the folder of a model's images. Its name needs no quoting in an address or a material."""
    return model.with_name(re.sub(r"[^\w-]", "_", model.name) + "_textures")


def check_image_folder(folder: Path, *, overwrite: bool) -> None:
    """Raise OutputError unless `folder` is free, or holds nothing but atlases and may be overwritten."""
    if not folder.exists():
        return
    if not overwrite:
        raise OutputError(f"{folder}: already exists; use --overwrite to replace it")
    if not folder.is_dir():
        raise OutputError(f"{folder}: is a file, but the model's images need a folder of that name")
    for entry in folder.iterdir():
        if not re.fullmatch(r"atlas_\d+\.jpg|\.DS_Store|Thumbs\.db", entry.name):
            raise OutputError(f"{folder}: holds {entry.name}, which is no atlas, so it is not replaced")


class ImageFolder:
    """The images of one model. They wait in a hidden folder, which takes its place at the end.

    If `stack` closes before that, they are removed. A model without textures gets no folder.
    """

    def __init__(self, model: Path, stack: ExitStack, *, overwrite: bool) -> None:
        self._folder = image_folder(model)
        self._stack = stack.enter_context(ExitStack())
        self._overwrite = overwrite
        self._hidden: Path | None = None
        self._numbers: dict[bytes, int] = {}

    def number_of(self, atlas: Atlas) -> int:
        """Return an atlas's number, from zero on, and write it if it is new."""
        if atlas.key not in self._numbers:
            if self._hidden is None:
                check_image_folder(self._folder, overwrite=self._overwrite)
                self._hidden = self._stack.enter_context(atomic_folder(self._folder))
            (self._hidden / _file_name(len(self._numbers))).write_bytes(atlas.content)
            self._numbers[atlas.key] = len(self._numbers)
        return self._numbers[atlas.key]

    def address(self, number: int) -> str:
        """Return the path from the model to the atlas of a number."""
        return f"{self._folder.name}/{_file_name(number)}"

    def put_in_place(self) -> None:
        """Give the folder its name, in place of any older one."""
        self._stack.close()

    def __len__(self) -> int:
        return len(self._numbers)


def _file_name(number: int) -> str:
    """Return the name of the file of the atlas of a number."""
    return f"atlas_{number + 1}.jpg"
