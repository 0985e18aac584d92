"""Images, and where on them the corners of a surface lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from roofnet.geometry.arrays import Floats


@dataclass(frozen=True, eq=False)
class Atlas:
    """An image that many surfaces share."""

    content: bytes
    """The bytes of its file. That is a JPEG, unless it was read with another program's model."""

    @cached_property
    def key(self) -> bytes:
        """Return a digest, by which a writer knows the image again without holding it."""
        import hashlib

        return hashlib.sha256(self.content).digest()


class Texture(NamedTuple):
    """The colours of one surface."""

    atlas: Atlas
    coordinates: Floats
    """The (n, 2) u and v of the corners of all its rings, from 0 to 1. v runs up from the image's foot."""
