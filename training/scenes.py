"""Scenes in linear sRGB, with white at 1 and highlights far above it.

To teach the network a new kind of place, add a scene here and give it a weight in `SCENES`.
"""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from lcacore.model import Array
from training import drawing, people, surfaces
from training.chance import FRINGE_HUES, HALO_HUES, Chance
from training.drawing import CANVAS, blob_kernel, blurred, convolved, over, times, tinted
from training.surfaces import Photos


def _outline(chance: Chance) -> Array:
    mask = chance.pick({drawing.ragged_mask: 5, drawing.shapes_mask: 4, drawing.stripes_mask: 0.5})(chance)
    if chance.happens(0.35):
        mask = np.maximum(mask, drawing.shapes_mask(chance))
    if mask.mean() < 0.3 and chance.happens(0.5):
        mask = 1 - mask
    return blurred(mask, chance.log_uniform(0.6, 4)) if chance.happens(0.2) else mask


def _sky(chance: Chance, least: float = 0.7, most: float = 20) -> Array:
    clouds = np.exp(chance.field(150) * 0.3 + chance.field(30) * chance.uniform(0, 0.2))
    return tinted(clouds, chance.whitish() * chance.log_uniform(least, most))


def _against(chance: Chance, back: Array, front: Array) -> Array:
    mask = _outline(chance)
    if chance.happens(0.3):
        # Round things are lighter or darker toward their outline.
        front = times(front, np.exp((1 - blurred(mask, chance.log_uniform(1.5, 12))) * chance.normal(0, 1.3)))
    return over(back, front, mask)


def _points(chance: Chance, count: int, radius: float) -> Array:
    """Lights of unequal brightness, up to 1."""
    canvas = np.zeros((CANVAS, CANVAS), np.uint8)
    brush = chance.pick({drawing.disc: 5, drawing.leaf: 3, drawing.bar: 1, drawing.ring: 0.5})
    for place in chance.normal(CANVAS / 2, chance.uniform(50, 160), (count, 2)):
        brush(chance, canvas, place, radius * chance.uniform(0.6, 1.5), (chance.log_uniform(30, 255),))
    return drawing.reduced(canvas)


def _glow(chance: Chance, lights: Array, least: float, most: float) -> Array:
    """Light that falls off with a power of the distance, as a lamp's does on what stands around it."""
    places = np.arange(-80, 81, dtype=np.float32) / chance.log_uniform(least, most)
    falloff = (1 + places**2 + places[:, None] ** 2) ** -chance.uniform(1.1, 1.7)
    return cv2.filter2D(lights, -1, falloff / falloff.sum(), borderType=cv2.BORDER_CONSTANT).clip(0)


def backlit(chance: Chance, photos: Photos) -> Array:
    """Dark things against the sky, a window or a sunlit wall."""
    back = _sky(chance)
    if chance.happens(0.2):
        back = back * (0.15 + blurred(surfaces.everyday(chance, photos), chance.log_uniform(0.4, 8)))
    return _against(chance, back, surfaces.everyday(chance, photos) * chance.log_uniform(0.06, 1.2))


def canopy(chance: Chance, photos: Photos) -> Array:
    """Leaves with many gaps, through which the sky burns out."""
    leaves = surfaces.clutter(chance, chance.everyday) if chance.happens(0.6) else photos.crop(chance)
    gaps = (
        chance.field(chance.log_uniform(6, 40)) + chance.field(70) + chance.field(4) * chance.uniform(0, 0.4)
    )
    cover = (
        ((np.quantile(gaps[::4, ::4], chance.uniform(0.55, 0.95)) - gaps) * 8).clip(0, 1).astype(np.float32)
    )
    return over(_sky(chance, 2, 25), leaves * chance.log_uniform(0.12, 1.2), cover)


def twigs(chance: Chance, photos: Photos) -> Array:
    """Blue sky, or a blue wall, between twigs and wires."""
    canvas = np.zeros((CANVAS, CANVAS), np.uint8)
    for place in chance.uniform(0, CANVAS, (chance.count(8, 200), 2)):
        drawing.twig(chance, canvas, place, chance.log_uniform(1, 18), (255,))
    sky = tinted(np.exp(chance.field(150) * 0.2), chance.colour((200, 235), (0.1, 0.6)))
    wood = surfaces.plain(chance, chance.everyday() * chance.log_uniform(0.01, 0.4))
    sky = over(sky * chance.log_uniform(0.2, 4), wood, drawing.reduced(canvas))
    return _against(chance, sky, surfaces.everyday(chance, photos) * 0.5) if chance.happens(0.4) else sky


def photographed(chance: Chance, photos: Photos, fringe_like: bool = False) -> Array:
    """A real picture, with the brightness that its highlights may have had."""
    light = photos.crop(chance, fringe_like)
    whiteness = cv2.transform(light, np.array([[0.3, 0.4, 0.3]]))
    clipped = ((whiteness - chance.uniform(0.5, 0.8)) * 4).clip(0, 1)
    return times(light, (1 + clipped**2 * chance.log_uniform(0.2, 10)) * chance.log_uniform(0.7, 2.5))


def recoloured(chance: Chance, photos: Photos) -> Array:
    return photographed(chance, photos, fringe_like=True)


def glints(chance: Chance, photos: Photos) -> Array:
    """White points of light: stars, street lamps, and the sun on water or chrome."""
    is_night = chance.happens(0.3)
    surface = surfaces.fringe_like if chance.happens(0.15) and not is_night else surfaces.everyday
    ground = surface(chance, photos) * chance.log_uniform(*((0.005, 0.08) if is_night else (0.1, 1)))
    radius = chance.log_uniform(1, 24)
    lights = _points(chance, chance.count(1, int(150 / radius)), radius) * chance.log_uniform(8, 500 / radius)
    if chance.happens(0.2):
        lights = convolved(lights, blob_kernel(chance.log_uniform(2, 12), 0.7))
    if chance.happens(0.35):
        lights = lights + blurred(lights, chance.log_uniform(1, 5)) * chance.log_uniform(0.1, 2)
    if chance.happens(0.3):
        lights = lights + _glow(chance, lights, 2, 10) * chance.log_uniform(0.02, 0.6)
    return np.asarray(ground + tinted(lights, chance.whitish() ** 0.6))


def lamps(chance: Chance, photos: Photos) -> Array:
    """Coloured lamps, burnt out in the middle. Their glow reaches far, and shows what it falls on."""
    ground = surfaces.everyday(chance, photos)
    ground += (cv2.transform(ground, np.full((3, 3), 1 / 3)) - ground) * chance.random()
    reflectance = ground / (ground.mean() + 0.02) * chance.uniform(0.2, 1) + chance.uniform(0, 0.7)
    picture = ground * chance.log_uniform(0.01, 0.4)
    for _ in range(chance.pick({1: 3, 2: 1})):
        radius = chance.log_uniform(2, 14)
        lights = _points(chance, chance.count(1, 25), radius) * chance.log_uniform(6, 500 / radius)
        colour = chance.colour(chance.pick(HALO_HUES | {(0, 60): 1.5}), (0.65, 0.97))
        glow = _glow(chance, lights, 4, 16) * chance.log_uniform(0.5, 4)
        if chance.happens(0.15):
            lights = convolved(lights, blob_kernel(chance.log_uniform(2, 12), 0.7))
        # A lamp's core may be so bright that it burns out in every channel.
        picture += (
            tinted(lights, colour + chance.log_uniform(0.003, 0.3)) + tinted(glow, colour) * reflectance
        )
    return picture


def blossoms(chance: Chance, photos: Photos) -> Array:
    """Petals, berries and other small coloured things, in front of anything."""
    picture = chance.pick({backlit: 5, canopy: 4, photographed: 1.5, glints: 1})(chance, photos)
    for _ in range(chance.integers(1, 4)):
        colour = chance.colour(chance.pick({FRINGE_HUES: 6, (320, 360): 1, (0, 360): 2}), (0.3, 0.9))
        tones, cover = np.zeros((2, CANVAS, CANVAS), np.uint8)
        brush = chance.pick({drawing.disc: 3, drawing.leaf: 4, drawing.bar: 1.5, drawing.shard: 1})
        size, spread = chance.log_uniform(3, chance.pick({10: 1, 26: 2})), chance.log_uniform(15, 150)
        for middle in chance.uniform(0, CANVAS, (chance.integers(1, 5), 2)):
            for place in chance.normal(middle, spread, (int(chance.uniform(1, 400 / size)), 2)):
                brush(chance, tones, place, size * chance.uniform(0.6, 1.3), (chance.uniform(90, 255),))
        cover[tones > 0] = 255
        petals = drawing.reduced(tones) * surfaces.shading(chance) ** chance.uniform(0, 0.7)
        picture = times(picture, 1 - drawing.reduced(cover)) + tinted(
            petals, colour * chance.log_uniform(0.1, 1)
        )
    return picture


def painted(chance: Chance, photos: Photos) -> Array:
    """Large blue and violet things, alone or beside something bright."""
    paint = surfaces.fringe_like(chance, photos) * chance.log_uniform(0.3, 2)
    if chance.happens(0.25):
        return paint
    other = _sky(chance, 0.6, 8) if chance.happens(0.4) else chance.pick(BESIDE_PAINT)(chance, photos)
    return _against(chance, *((other, paint) if chance.happens(0.6) else (paint, other)))


def _sign(chance: Chance, photos: Photos, surface: Array) -> Array:
    sign = surface * chance.log_uniform(0.45, 3)
    return _against(chance, photographed(chance, photos), sign) if chance.happens(0.3) else sign


def black_print(chance: Chance, photos: Photos) -> Array:
    ink = chance.colour((0, 360), (0, 0.08)) * chance.log_uniform(0.008, 0.1)
    return _sign(chance, photos, surfaces.printed(chance, ink))


def _print_mask(chance: Chance) -> Array:
    return chance.pick({drawing.lettering_mask: 6, drawing.stripes_mask: 1, drawing.shapes_mask: 1})(chance)


def _paper(chance: Chance) -> Array:
    colour = chance.whitish() ** chance.uniform(0, 0.3) * chance.log_uniform(0.3, 1)
    return tinted(surfaces.shading(chance) ** chance.uniform(0, 0.15), colour)


def page(chance: Chance, photos: Photos) -> Array:
    """Black print on paper that is not burnt out. Out of focus, a fast lens tints whole letters."""
    return times(_paper(chance), 1 - _print_mask(chance) * (1 - chance.log_uniform(0.01, 0.1)))


def coloured_page(chance: Chance, photos: Photos) -> Array:
    """Print that really is violet or green, often with black print beside it."""
    colour = chance.colour(chance.pick(HALO_HUES | {(80, 170): 2}), (0.3, 0.9))
    ground = (page(chance, photos) if chance.happens(0.4) else _paper(chance)) * chance.log_uniform(0.5, 1)
    return ground * (1 + tinted(_print_mask(chance), colour * chance.log_uniform(0.1, 0.7) - 1))


def cords(chance: Chance, photos: Photos) -> Array:
    """Coloured cords, beads and girders. Their outlines and shadows are darker, and deeper in colour."""
    is_on_paper = chance.happens(0.6)
    picture = (
        _paper(chance) * chance.log_uniform(0.3, 1)
        if is_on_paper
        else surfaces.everyday(chance, photos) * 0.5
    )
    for _ in range(chance.integers(1, 5)):
        canvas, width = np.zeros((CANVAS, CANVAS), np.uint8), chance.log_uniform(8, 110)
        for _ in range(chance.count(1, 4)):
            bends = np.cumsum(chance.normal(0, chance.uniform(0, 8), (9, 2)), axis=0)
            steps = (60 * chance.direction() + bends) * chance.pick({1.0: 3, chance.uniform(0, 0.3): 1})
            path = np.cumsum(steps, axis=0)
            path += chance.uniform(0, CANVAS, 2) - path[4]
            cv2.polylines(canvas, [path.astype(np.int32)], False, (255,), int(width))
        cover = drawing.reduced(canvas)
        shadow = blurred(np.roll(cover, chance.integers(-6, 7, 2), (0, 1)), chance.log_uniform(0.7, 6))
        picture = times(picture, 1 - shadow * chance.uniform(0, 0.8))
        hues = chance.pick(HALO_HUES | {(185, 225): 2, (0, 360): 1})
        colour = chance.colour(hues, (0.25, 0.85) if chance.happens(0.8) else (0, 0.1))
        outline = (2 - 2 * blurred(cover, width * chance.log_uniform(0.03, 0.2))).clip(0, 1) * chance.uniform(
            0, 2
        )
        body = colour ** (1 + outline[..., None]) * chance.log_uniform(0.08, 1.3)
        body = times(body, np.exp(-outline * chance.uniform(0, 1.5)) * surfaces.shading(chance) ** 0.5)
        sheen = (chance.field(6, 12) + chance.field(30) - 2.2).clip(0) * chance.log_uniform(0.1, 8)
        picture = over(picture, body + tinted(sheen, colour ** chance.uniform(0, 1)), cover)
    return picture


def trimmed(chance: Chance, photos: Photos) -> Array:
    """Pale blue paint or cloth, with a thin navy edge: a trim, a seam, or its own shaded side."""
    picture = surfaces.everyday(chance, photos) * chance.log_uniform(0.15, 1)
    for _ in range(chance.integers(1, 4)):
        cover = chance.pick({drawing.shapes_mask: 3, drawing.stripes_mask: 1})(chance)
        if chance.happens(0.5):
            edge = np.roll(
                cover, np.rint(chance.direction() * chance.log_uniform(1.5, 6)).astype(int), (0, 1)
            )
        else:
            edge = (blurred(cover, chance.log_uniform(0.6, 2.5)) * 6).clip(0, 1)
        navy = chance.colour((210, 245), (0.4, 0.9)) * chance.log_uniform(0.015, 0.2)
        paint = chance.colour((180, 220), (0.12, 0.55)) if chance.happens(0.85) else chance.whitish() * 0.6
        body = tinted(
            surfaces.shading(chance) ** chance.uniform(0, 0.4), paint * chance.log_uniform(0.35, 1.6)
        )
        picture = over(over(picture, surfaces.plain(chance, navy), edge), body, cover)
    return picture


def still_life(chance: Chance, photos: Photos) -> Array:
    """Muted violet and green things beside black ones, on paper. Only the black ones' tint is the lens's."""
    tint = chance.whitish() ** 0.4 * chance.log_uniform(0.4, 1)
    picture = _paper(chance) * tinted(surfaces.shading(chance) ** 0.3, tint)
    for is_black in chance.permutation([True, False, False])[: chance.integers(2, 4)]:
        canvas, size = np.zeros((CANVAS, CANVAS), np.uint8), chance.log_uniform(8, 50)
        for place in chance.uniform(0, CANVAS, (chance.count(1, 3), 2)):
            step, bend = chance.direction() * size * chance.uniform(0.5, 1.8), chance.normal(0, 0.04)
            for index in range(-15, 15) if chance.happens(0.7) else (0,):
                along = place + index * step + bend * index**2 * step[::-1]
                drawing.disc(chance, canvas, along, size * chance.uniform(0.85, 1.15), (255,))
        colour = chance.colour(chance.pick({(245, 310): 5, (80, 170): 1}), (0.25, 0.65))
        shade = chance.log_uniform(0.01, 0.06) / colour if is_black else chance.log_uniform(0.06, 0.5)
        body = tinted(surfaces.shading(chance) ** chance.uniform(0.1, 0.8), colour * shade)
        picture = over(picture, body, drawing.reduced(canvas))
    return picture


def coloured_print(chance: Chance, photos: Photos) -> Array:
    ink = chance.fringe_like() if chance.happens(0.7) else chance.colour((0, 360), (0.4, 0.95))
    surface = surfaces.printed(chance, ink * chance.log_uniform(0.04, 0.7))
    return _sign(chance, photos, surfaces.chart(chance) if chance.happens(0.15) else surface)


def chrome(chance: Chance, photos: Photos) -> Array:
    steel = surfaces.glossy(chance, chance.everyday() ** 0.5 * chance.log_uniform(0.05, 0.6))
    steel = times(steel, 1 + steel[..., 1].clip(0, 3) * chance.uniform(0, 4))
    return _against(chance, steel, surfaces.everyday(chance, photos) * chance.log_uniform(0.1, 1))


def unclipped(chance: Chance, photos: Photos) -> Array:
    """Light beside dark with nothing burnt out, where only a fast lens draws fringes."""
    light = blurred(surfaces.everyday(chance, photos), chance.log_uniform(0.5, 12)) * chance.uniform(0, 0.7)
    dark = surfaces.everyday(chance, photos) * chance.log_uniform(0.015, 0.3)
    return _against(chance, light + _sky(chance, 0.15, 0.7), dark)


def portrait(chance: Chance, photos: Photos) -> Array:
    behind = _sky(chance, 0.4, 8) if chance.happens(0.55) else photographed(chance, photos)
    return people.face(chance, behind)


def bokeh(chance: Chance, photos: Photos) -> Array:
    """Small lamps that are bright enough to show as discs when out of focus. Some really are coloured."""
    picture = surfaces.everyday(chance, photos) * chance.log_uniform(0.03, 0.7)
    for _ in range(chance.pick({1: 3, 2: 2, 3: 1})):
        colour = chance.whitish() if chance.happens(0.75) else chance.colour((0, 360), (0.3, 0.95))
        lights = _points(chance, chance.count(1, 14), chance.log_uniform(1.5, 4))
        picture = picture + tinted(lights * chance.log_uniform(15, 900), colour)
    return picture


def white_print(chance: Chance, photos: Photos) -> Array:
    """Bright letters and shapes on anything. Some have a painted outline, which is no halo."""
    surface = surfaces.fringe_like if chance.happens(0.25) else surfaces.everyday
    picture, mask = surface(chance, photos) * chance.log_uniform(0.1, 0.9), _print_mask(chance)
    if chance.happens(0.15):
        outline = (blurred(mask, chance.log_uniform(1.5, 3)) * 30 - 1).clip(0, 1)
        outline = np.roll(outline, chance.integers(-3, 4, 2), (0, 1))
        picture = over(picture, surfaces.plain(chance, chance.fringe_like() * 0.5), outline)
    return over(picture, _sky(chance, 0.6, 6), mask)


def foliage(chance: Chance, photos: Photos) -> Array:
    """Leaves that the sun shines through, or teal water, beside something white."""
    hues = chance.pick({(65, 150): 3, (160, 200): 1, (-10, 40): 1})
    leaves = surfaces.clutter(chance, lambda: chance.colour(hues, (0.35, 0.9))) * chance.log_uniform(0.5, 3)
    if chance.happens(0.3):
        return leaves + tinted(_points(chance, chance.count(3, 60), 3), chance.whitish() * 20)
    return _against(chance, _sky(chance, 0.5, 6), leaves)


Scene = Callable[[Chance, Photos], Array]

BESIDE_PAINT: dict[Scene, float] = {backlit: 2, photographed: 2, chrome: 1, black_print: 1}
# Each scene's weight, and how often it is seen through a lens with a fault.
SCENES: dict[Scene, tuple[float, float]] = {
    backlit: (24, 0.9),
    canopy: (10, 0.9),
    photographed: (18, 0.55),
    glints: (14, 0.85),
    bokeh: (12, 0.85),
    chrome: (7, 0.85),
    unclipped: (6, 0.9),
    black_print: (4, 0.9),
    white_print: (10, 0.8),
    page: (30, 0.95),
    coloured_page: (6, 0.4),
    cords: (12, 0.5),
    trimmed: (11, 0.3),
    still_life: (11, 0.85),
    twigs: (6, 0.7),
    foliage: (5, 0.5),
    portrait: (10, 0.35),
    recoloured: (8, 0.3),
    lamps: (6, 0.25),
    blossoms: (36, 0.8),
    painted: (7, 0.45),
    coloured_print: (6, 0.3),
}
