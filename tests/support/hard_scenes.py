"""Scenes that break the lens model's assumptions, or deceive a search. Each kind varies with its seed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import imagecodecs
import numpy as np
from scipy import ndimage

import lcacore
from lcacore import Photo, simulate
from lcacore.simulate import Shape, expose, render, scattered
from tests.support import peers
from tests.support.scenes import demosaiced, encoded, light_of, true_shift

SIZE = (1200, 800)


@dataclass(frozen=True)
class FieldLens:
    """Any shifts: each is a function from green's pixel position (x, y) to (dx, dy)."""

    red: Callable = lambda x, y: (0 * x, 0 * y)
    blue: Callable = lambda x, y: (0 * x, 0 * y)

    def seen(self, channel, width, height):
        x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
        scene_x, scene_y = x, y
        for _ in range(2 * (channel != 1)):
            dx, dy = (self.red, None, self.blue)[channel](scene_x, scene_y)
            scene_x, scene_y = x - dx, y - dy
        return scene_x.astype(np.float32), scene_y.astype(np.float32)


@dataclass(frozen=True)
class Scene:
    """`grey` indexes a part with no colour of its own; `subject` is (x, y, radius) if the rest is black."""

    light: np.ndarray
    lens: FieldLens
    grey: tuple | None = None
    subject: tuple | None = None
    electrons: float = 20000

    def raw(self, pattern=simulate.BAYER, **options):
        return expose(self.light, pattern, self.electrons, **options)

    def scan(self):
        return Photo(encoded(self.light, np.uint8))

    def jpeg(self, quality=92):
        pixels = encoded(demosaiced(self.raw()), np.uint8)
        return Photo(imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(pixels, quality, subsampling="420")))

    def errors(self, aberration, whole_frame=True):
        """Red's and blue's RMS distance from the truth, in pixels."""
        height, width = self.light.shape[:2]
        x, y = np.meshgrid((np.arange(120) + 0.5) * width / 120, (np.arange(80) + 0.5) * height / 80)
        if self.subject and not whole_frame:
            inside = np.hypot(x - self.subject[0], y - self.subject[1]) < self.subject[2]
            x, y = x[inside], y[inside]
        return [
            math.sqrt(np.mean(np.sum((curve.shift(x, y) - np.stack(truth(x, y), -1)) ** 2, -1)))
            for curve, truth in zip(aberration.curves, (self.lens.red, self.lens.blue), strict=True)
        ]


def any_lens(random, size, strength=1.0):
    """An ordinary lens: about 0.7 to 2 px at the corner, a third of them off centre."""
    offset = random.normal(0, 0.03 * size[0], 2) * (random.random() < 1 / 3)
    fields = []
    for sign in (1, -1):
        pixels = random.normal((sign * random.uniform(0.9, 1.8), 0, 0, 0), (0, 0.1, 0.4, 0.05)) * strength
        coefficients = pixels / (math.hypot(*size) / 2) + (1, 0, 0, 0)
        fields.append(lambda x, y, c=coefficients: np.moveaxis(true_shift(c, offset, *size, x, y), -1, 0))
    return FieldLens(*fields)


def label(x, y):
    """A grey sign with bars for letters: its shapes, and the index of its inside."""
    bars = [
        Shape(x + across, y + down, 2.5, 11, 0.5 * ((across + down) % 3 - 1), (0.03,) * 3)
        for across in range(-56, 57, 14)
        for down in (-32, 0, 32)
    ]
    return [Shape(x, y, 80, 60, 0, (0.7,) * 3), *bars], np.s_[
        int(y) - 50 : int(y) + 50, int(x) - 70 : int(x) + 70
    ]


def _labelled(texture, lens, size, place):
    """A picture made by `texture(x, y, channel)`, with a label on it."""
    shapes, grey = label(*place)
    light, sign = np.dstack([texture(*lens.seen(c, *size), c) for c in range(3)]), render(shapes, *size, lens)
    cover = np.dstack(
        [replace(shapes[0], half_width=77, half_height=57).cover(*lens.seen(c, *size), 0.7) for c in range(3)]
    )
    return (light + cover * (sign - light)).astype(np.float32), grey


def _shapes(random, size, lens, place=None, saturation=None):
    shapes = scattered(*size, random.integers(1000), saturation or random.uniform(0.1, 0.9))
    sign, grey = label(*place) if place else ([], None)
    return Scene(render(shapes + sign, *size, lens, random.uniform(0.6, 1.2)), lens, grey)


def _somewhere(random, size):
    return tuple(random.uniform(0.15, 0.85, 2) * size)


def plain(random, size=SIZE):
    return replace(_shapes(random, size, any_lens(random, size)), electrons=10 ** random.uniform(2.7, 4.5))


def sky(random, size=SIZE):
    scene = plain(random, size)
    scene.light[: int(random.uniform(0.3, 0.7) * size[1])] = 0.5, 0.6, 0.8
    return scene


def faint(random, size=SIZE, contrast=None):
    scene = _shapes(random, size, any_lens(random, size))
    return replace(scene, light=0.3 + (scene.light - 0.3) * (contrast or 10 ** random.uniform(-1.4, -0.5)))


def cloth(random, size=SIZE, pitch=None):
    pitch, angle = pitch or 10 ** random.uniform(0.38, 1.1), random.choice([0, random.uniform(0, 0.8)])

    def weave(x, y, channel):
        along, across = x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)
        return 0.3 + 0.1 * (np.sin(2 * np.pi * along / pitch) + np.sin(2 * np.pi * across / pitch))

    lens = any_lens(random, size)
    light, grey = _labelled(weave, lens, size, _somewhere(random, size))
    return Scene(light, lens, grey)


def bricks(random, size=SIZE):
    course = random.uniform(5, 16)

    def wall(x, y, channel):
        row = y / course
        joints = np.minimum(
            abs(np.sin(np.pi * row)), 3 * abs(np.sin(np.pi * (x / course / 3 + np.floor(row) / 2)))
        )
        brick = np.tanh((joints * course / np.pi / 1.3) ** 2)
        return 0.55 + brick * ((0.3, 0.14, 0.09)[channel] - 0.55)

    lens = any_lens(random, size, random.uniform(1, 2))
    light, grey = _labelled(wall, lens, size, _somewhere(random, size))
    return Scene(light, lens, grey)


def low_sun(random, size=SIZE, lens=None):
    bump = random.uniform(3, 7)
    height = ndimage.gaussian_filter(random.normal(size=size[::-1]), bump)
    height *= bump * random.uniform(0.4, 0.8) / height.std()
    down, across = np.gradient(height)
    bearing, elevation, length = (
        random.uniform(0, 2 * np.pi),
        random.uniform(0.15, 0.4),
        np.sqrt(1 + down**2 + across**2),
    )
    slope = across * math.cos(bearing) + down * math.sin(bearing)
    sunlit = ndimage.gaussian_filter(np.maximum(elevation - slope, 0) / length, 0.7)
    # Hollows see less of the sky, and its bright side lies away from the sun.
    skylit = 0.5 + 0.5 / length + 0.1 * height / height.std() + 0.2 * np.roll(slope, 2, 0) / length

    def ground(x, y, channel):
        light = (0.6, 0.42, 0.22)[channel] * sunlit + (0.06, 0.1, 0.2)[channel] * skylit
        return ndimage.map_coordinates(light, (y, x), order=3, mode="mirror")

    lens = lens or (any_lens(random, size) if random.random() < 0.5 else FieldLens())
    light, grey = _labelled(ground, lens, size, _somewhere(random, size))
    return Scene(light, lens, grey)


def one_wavelength(random, size=SIZE):
    colour = [(1.0, 0.4, 0.03), (1.0, 0.12, 0.03), (0.08, 1.0, 0.2)][random.integers(3)]
    scene = _shapes(random, size, FieldLens())
    return replace(scene, light=scene.light[..., 1:2] * np.float32(colour))


def anamorphic(random, size=SIZE):
    angle = random.choice([0, np.pi / 2, random.uniform(0, np.pi)])
    axis, growths = (
        np.array([math.cos(angle), math.sin(angle)]),
        random.uniform(1, 2, 2) * (1, -1) / (size[0] / 2),
    )

    def squeezed(growth):
        return lambda x, y: [
            growth * ((x - size[0] / 2) * axis[0] + (y - size[1] / 2) * axis[1]) * a for a in axis
        ]

    return _shapes(random, size, FieldLens(*map(squeezed, growths)), (size[0] / 2, size[1] - 70))


def scanner(random, size=SIZE):
    """A line sensor: the lens magnifies only along it, and its three rows are offset across it."""

    def line(growth, offset):
        return lambda x, y: ((x - size[0] / 2) * growth / size[0] * 2, offset + 0 * y)

    growth, offset = random.uniform(0.5, 1.5), random.uniform(0.3, 2.5)
    return _shapes(
        random, size, FieldLens(line(growth, offset), line(-0.8 * growth, -offset)), _somewhere(random, size)
    )


def panorama(random, size=SIZE):
    side = size[0] / random.integers(2, 5)

    def frames(growth):
        return lambda x, y: ((x % side - side / 2) * growth, (y - size[1] / 2) * growth)

    growth = random.uniform(0.5, 1) / (side / 2)
    return _shapes(random, size, FieldLens(frames(growth), frames(-0.75 * growth)), (side + 85, size[1] / 2))


def wavy(random, size=SIZE):
    """A moulded lens, whose shift ripples from the centre outward."""
    base, period = any_lens(random, size), random.uniform(0.25, 0.4) * size[0]

    def rippled(field, height):
        def shift(x, y):
            (dx, dy), x, y = field(x, y), x - size[0] / 2, y - size[1] / 2
            ripple = height * 2 * np.pi / period * np.sinc(2 * np.hypot(x, y) / period)
            return dx + ripple * x, dy + ripple * y

        return shift

    return _shapes(random, size, FieldLens(rippled(base.red, 0.25), rippled(base.blue, -0.3)))


def planet(random, size=SIZE):
    (x, y), radius = random.uniform(0.3, 0.7, 2) * size, random.uniform(45, 100)
    bearing, length = random.uniform(0, 2 * np.pi), random.uniform(2, 9)
    dx, dy = length * math.cos(bearing), length * math.sin(bearing)
    lens = FieldLens(lambda x, y: (0 * x - 0.6 * dx, 0 * y - 0.6 * dy), lambda x, y: (0 * x + dx, 0 * y + dy))
    spots = [
        Shape(
            *random.uniform(-0.6, 0.6, 2) * radius + (x, y),
            *random.uniform(2, 12, 2),
            0,
            (random.uniform(0.2, 0.7),) * 3,
        )
        for _ in range(20)
    ]
    shapes = [
        Shape(x, y, 9e3, 9e3, 0, (0.0005,) * 3),
        Shape(x, y, radius, radius, 0, (0.5,) * 3, True),
        *spots,
    ]
    return Scene(
        render(shapes, *size, lens, 1.3),
        lens,
        np.s_[int(y - 110) : int(y + 110), int(x - 110) : int(x + 110)],
        (x, y, radius),
    )


def display(random, size=SIZE, pitch=None):
    """A screen whose red, green and blue stripes are resolved. They really do lie side by side."""
    pitch, lens = pitch or 10 ** random.uniform(0.6, 1.3), any_lens(random, size)
    middle, half = random.uniform(0.45, 0.55, 2) * size, random.uniform(0.28, 0.42, 2) * size
    shown = ndimage.gaussian_filter(random.normal(size=size[::-1]), 2) < random.uniform(0.1, 0.3)
    shown = ndimage.gaussian_filter(shown.astype(np.float32), 0.7)
    room, softness = _shapes(random, size, lens), pitch / (2 * np.pi)

    def bars(place, duty):
        return 0.5 + 0.5 * np.tanh((np.cos(2 * np.pi * place) - math.cos(np.pi * duty)) * softness)

    for channel in range(3):
        x, y = lens.seen(channel, *size)
        across = x / pitch - (channel - 1) / 3
        lit = ndimage.map_coordinates(shown, (np.rint(y / pitch) * pitch, np.rint(across) * pitch), order=1)
        screen = 0.01 + 0.9 * lit * bars(across, 0.3) * bars(y / pitch, 0.8)
        cover = np.minimum(half[0] - abs(x - middle[0]), half[1] - abs(y - middle[1])).clip(0, 1)
        room.light[..., channel] += cover * (screen - room.light[..., channel])
    return room


def with_watermark(pixels, random, on_plate):
    """White strokes added after the lens. Returns the pixels, and the mask of what has no colour."""
    height, width = pixels.shape[:2]
    strokes = np.zeros((height, width), bool)
    for x in range(width - 330, width - 40, 13):
        y = height - 70 + random.integers(8)
        strokes[y : y + random.integers(12, 30), x : x + random.integers(3, 7)] = True
    marked, grey = pixels.copy(), strokes.copy()
    if on_plate:
        marked[height - 90 : height - 20, width - 350 : width - 20] = 50
        grey[height - 84 : height - 26, width - 344 : width - 26] = True
    marked[strokes] = 250
    return marked, grey


KINDS = (
    plain,
    sky,
    faint,
    cloth,
    bricks,
    low_sun,
    anamorphic,
    scanner,
    panorama,
    wavy,
    planet,
    one_wavelength,
    display,
)


def scene(kind, seed, **options):
    return kind(np.random.default_rng([seed, KINDS.index(kind)]), **options)


def colour_gained(before, after, grey):
    """How much more colour a grey part has afterwards: RMS, in 8-bit levels of a square-root encoding."""

    def colour(photo):
        light = demosaiced(photo) if photo.domain == "sensor" else light_of(photo)
        root = np.sqrt(light[grey].clip(0))
        return 255 * math.sqrt(np.mean((root[..., ::2] - root[..., 1:2]) ** 2))

    return colour(after) - colour(before)


def night_with_warm_sites(size, lens, seed=0):
    """A raw whose sky has sites stuck at 8% of white; and their rows and columns."""
    light = 0.1 * render(scattered(*size, seed), *size, lens)
    light[: size[1] // 2] = 0.008, 0.01, 0.015
    photo, random = expose(light, electrons=4000, seed=seed), np.random.default_rng(seed)
    sites = random.integers(20, size[1] // 2 - 20, 250), random.integers(20, size[0] - 20, 250)
    photo.pixels[sites] = simulate.BLACK + 0.08 * (simulate.WHITE - simulate.BLACK)
    return photo, sites


def bad_sites_left(raw, sites, scratch):
    """How many still show after RawTherapee's hot pixel filter."""
    light = peers.develop(
        "rawtherapee", raw, scratch, settings=lambda text: text + "\n[RAW]\nHotPixelFilter=true\n"
    )
    # It trims the same border all round.
    border = (lcacore.load(raw).height - len(light)) // 2
    near = ndimage.maximum_filter(light, (7, 7, 1))[sites[0] - border, sites[1] - border]
    return int(np.sum(np.max(near / np.median(light[:100], axis=(0, 1)), axis=1) > 2.5))
