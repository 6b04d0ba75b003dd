"""What things are made of. Each function gives linear sRGB reflectances, shaped (SIDE, SIDE, 3)."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from lcacore.model import Array
from training import drawing
from training.chance import HALO_HUES, SIDE, Chance
from training.drawing import CANVAS, over, times, tinted

# The only folders of real pictures that may be trained on: they have no fringes, and judge nothing.
PHOTO_FOLDERS = ("scenes", "clean")


class Photos:
    """Real pictures without fringes. With no folder, drawn clutter stands in for them."""

    def __init__(self, folder: Path | None) -> None:
        self.paths = sorted(p for name in PHOTO_FOLDERS if folder for p in (folder / name).glob("*.[jp]*g"))

    @functools.cached_property
    def pictures(self) -> list[Array]:
        return [cv2.cvtColor(np.asarray(cv2.imread(str(path))), cv2.COLOR_BGR2RGB) for path in self.paths]

    def crop(self, chance: Chance, fringe_like: bool = False) -> Array:
        """If `fringe_like`, the crop's main hue is turned to one that a fringe could have."""
        if not self.paths:
            return clutter(chance, chance.fringe_like if fringe_like else chance.everyday)
        picture = self.pictures[chance.integers(len(self.paths))]
        side = int(min(chance.log_uniform(0.55, 2.6) * SIDE, *picture.shape[:2]))
        top, left = (chance.integers(size - side + 1) for size in picture.shape[:2])
        how = cv2.INTER_AREA if side > SIDE else cv2.INTER_CUBIC
        part = cv2.resize(picture[top : top + side, left : left + side], (SIDE, SIDE), interpolation=how)
        part = part * np.float32(1 / 255)
        if fringe_like or chance.happens(0.15):
            hue, saturation, value = cv2.split(cv2.cvtColor(part, cv2.COLOR_RGB2HSV))
            main = np.angle(
                np.sum((saturation * value)[::4, ::4] ** 2 * np.exp(1j * np.radians(hue[::4, ::4])))
            )
            wanted = chance.uniform(*(chance.pick(HALO_HUES) if fringe_like else (0, 360)))
            hue = (hue + float(wanted - np.degrees(main))) % 360
            saturation = 1 - (1 - saturation) ** chance.uniform(0.8, 2)
            part = cv2.cvtColor(cv2.merge([hue, saturation, value]), cv2.COLOR_HSV2RGB)
        return cv2.pow(part.clip(0, 1), 2.2)


def shading(chance: Chance) -> Array:
    """Light and shade at every scale, about 1."""
    depth = chance.log_uniform(0.1, 0.7)
    return np.exp(sum(chance.field(size) * (depth * chance.random()) for size in (80, 20, 6, 2.5)))


def plain(chance: Chance, colour: Array) -> Array:
    return tinted(shading(chance), colour)


def clutter(chance: Chance, colour: Callable[[], Array]) -> Array:
    """Overlapping shapes in a few related colours: foliage, gravel, a crowd."""
    palette = np.array([colour() for _ in range(chance.integers(1, 6))])
    count, contrast, variety = chance.count(4, 400), chance.uniform(0.2, 0.9), chance.log_uniform(0.02, 0.3)
    scales = np.exp(chance.normal(-1.3, contrast, (count + 1, 1)) + chance.normal(0, variety, (count + 1, 3)))
    inks = iter((255 * np.sqrt((chance.choice(palette, count + 1) * scales).clip(0, 1))).tolist())
    canvas = np.full((CANVAS, CANVAS, 3), next(inks), np.uint8)
    drawing.scatter(chance, canvas, count, chance.log_uniform(3, 40), lambda: next(inks))
    return times(np.square(drawing.reduced(canvas)), shading(chance))


def glossy(chance: Chance, colour: Array) -> Array:
    """Paint, plastic, steel or a streaked petal: a colour with folds, and a white sheen along them."""
    width = chance.log_uniform(3, 40)
    length = width * chance.log_uniform(1, 15)
    folds = drawing.turned(chance, chance.field(width, length) + chance.field(width / 3, length / 2) * 0.4)
    folds += chance.field(60) * chance.uniform(0, 0.8)
    sheen = np.maximum(folds - chance.uniform(0, 1.5), 0) ** chance.uniform(1, 2.5) * chance.log_uniform(
        0.2, 4
    )
    body = tinted(
        np.exp(folds * chance.uniform(0.1, 0.6)) * shading(chance), colour * chance.uniform(0.1, 0.7)
    )
    return np.asarray(body + tinted(sheen, chance.whitish()))


def printed(chance: Chance, colour: Array) -> Array:
    """Lettering, stripes, lines or a logo: ink on white, or white on ink, with black beside it."""
    masks = {drawing.lettering_mask: 4, drawing.stripes_mask: 3, drawing.shapes_mask: 2}
    paper = chance.whitish() ** 0.3 * chance.uniform(0.6, 1)
    ground, ink = (paper, colour) if chance.happens(0.6) else (colour, paper)
    picture = tinted(chance.pick(masks)(chance), ink - ground) + ground
    if chance.happens(0.4):
        other = chance.everyday() * chance.log_uniform(0.01, 0.4)
        picture = over(picture, plain(chance, other), chance.pick(masks)(chance))
    return times(picture, shading(chance) ** chance.uniform(0, 0.3))


def chart(chance: Chance) -> Array:
    """Patches of every colour, white too, in a frame."""
    count = int(chance.integers(2, 9))
    kinds: dict[Callable[[], Array], float] = {
        chance.fringe_like: 1,
        chance.everyday: 1,
        lambda: chance.colour((0, 360), (0.5, 0.95)): 2,
    }
    patches = np.array([chance.pick(kinds)() * chance.uniform(0.15, 1) for _ in range(count * count)])
    picture = cv2.resize(patches.reshape(count, count, 3), (SIDE, SIDE), interpolation=cv2.INTER_NEAREST)
    in_frame = np.arange(SIDE) * count / SIDE % 1 < chance.uniform(0, 0.3)
    picture[in_frame] = picture[:, in_frame] = chance.pick({0.02: 2, 0.9: 1})
    return drawing.turned(chance, picture)


def everyday(chance: Chance, photos: Photos) -> Array:
    kinds: dict[Callable[[], Array], float] = {
        lambda: photos.crop(chance): 8,
        lambda: clutter(chance, chance.everyday): 7,
        lambda: plain(chance, chance.everyday() * chance.log_uniform(0.03, 0.6)): 3,
        lambda: glossy(chance, chance.everyday() * chance.log_uniform(0.1, 1)): 2,
    }
    return chance.pick(kinds)()


def fringe_like(chance: Chance, photos: Photos) -> Array:
    """A surface that really has a fringe's colour."""
    kinds: dict[Callable[[], Array], float] = {
        lambda: photos.crop(chance, fringe_like=True): 4,
        lambda: clutter(
            chance, lambda: chance.fringe_like() if chance.happens(0.6) else chance.everyday()
        ): 2,
        lambda: plain(chance, chance.fringe_like() * chance.log_uniform(0.05, 0.8)): 2,
        lambda: glossy(chance, chance.fringe_like()): 4,
    }
    return chance.pick(kinds)()
