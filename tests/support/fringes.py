"""Scenes and meters for purple fringes. They share no code with the simulator in training/."""

import csv
import functools

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, signal

from lcacore.simulate import Shape, render, scattered
from tests.support.backlit import TO_CAMERA, backlit, spread
from tests.support.meters import cielab
from tests.support.scenes import PERFECT

SIZE = (720, 480)
BOX_SIDE = 48
LAMP_COLOURS = {"blue": (0.02, 0.08, 1), "violet": (0.3, 0.04, 1), "magenta": (0.8, 0.05, 1)}
PETAL_COLOURS = {"lilac": (0.25, 0.13, 0.42), "blue": (0.1, 0.14, 0.45), "pink": (0.5, 0.12, 0.35)}


def labelled_boxes(photos):
    """For each photo's path, a list of (label, window)."""
    boxes = {}
    with open(photos / "fringes/PLACES.tsv", encoding="utf-8") as file:
        for line in csv.DictReader(file, delimiter="\t"):
            corner = (max(int(line[axis]) - BOX_SIDE // 2, 0) for axis in "yx")
            window = tuple(slice(start, start + BOX_SIDE) for start in corner)
            boxes.setdefault(photos / line["file"], []).append((line["label"], window))
    return boxes


def violet(light):
    """The RMS of the CIELAB chroma that lies between blue and magenta."""
    _, a, b = np.moveaxis(cielab(light), -1, 0)
    return float(np.sqrt(np.mean(np.minimum(2 * a, -b).clip(0) ** 2)))


def colour_change(light, before):
    """The ninth decile of the change in CIELAB's a and b, after a blur of 2 px."""
    change = ndimage.gaussian_filter((cielab(light) - cielab(before))[..., 1:], (2, 2, 0))
    return float(np.quantile(np.linalg.norm(change, axis=-1), 0.9))


def chroma(light):
    return np.linalg.norm(cielab(light)[..., 1:], axis=-1)


def drained(light, truth, where):
    """The share of the clearly coloured pixels there that lost a third of their colour."""
    where = where & (chroma(truth) > 20)
    return float(np.mean(chroma(light)[where] < chroma(truth)[where] * 2 / 3))


def false_colour_left(light, before, truth):
    errors = [np.linalg.norm((cielab(each) - cielab(truth))[..., 1:]) for each in (light, before)]
    return float(errors[0] / errors[1])


def with_halo(light, radius=6, share=0.12):
    """Blue, and a third as much of red, spread over a disc."""
    light = light.copy()
    for channel, part in ((0, share / 3), (2, share)):
        light[..., channel] += part * (spread(light[..., channel], radius) - light[..., channel])
    return light


@functools.cache
def _ground(seed):
    return render(scattered(*SIZE, seed, 0.4), *SIZE, PERFECT)


def _points(count, seed, brightness):
    random, points = np.random.default_rng(seed), np.zeros(SIZE[::-1], np.float32)
    points[tuple(random.integers(10, np.array(SIZE[::-1]) - 10, (count, 2)).T)] = np.exp(
        random.uniform(*np.log(brightness), count)
    )
    return points


def fairy_lights(colour, seed=0):
    """Lamps that burn out in the middle and light a dark scene, through a perfect lens."""
    points, colour = _points(40, seed, (500, 1500)), TO_CAMERA @ np.float32(colour)
    glow = sum(ndimage.gaussian_filter(points, sigma) for sigma in (4, 9, 20))[..., None]
    lamps = ndimage.gaussian_filter(spread(points, 2), 0.7)[..., None]
    return 0.04 * _ground(seed) + colour * (lamps + glow * (0.04 + 0.25 * _ground(seed)))


def stars(seed=0):
    return 0.008 + ndimage.gaussian_filter(_points(120, seed, (5, 400)), 1)[..., None] * np.ones(
        3, np.float32
    )


def glints_on_water(seed=0):
    waves = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(SIZE[::-1]), (2, 9))
    water = np.exp(0.3 * waves / waves.std())[..., None] * (TO_CAMERA @ np.float32([0.05, 0.08, 0.1]))
    glints = ndimage.gaussian_filter(_points(300, seed, (40, 500)), (0.9, 2))
    return (water + glints[..., None]).astype(np.float32)


def blossoms(colour, seed=0, radii=(3, 8)):
    """Flowers among backlit leaves, with no fault; and the flowers' pixels that lie beside the sky."""
    random, light = np.random.default_rng(seed), backlit(seed=seed, size=SIZE)
    sky = light[..., 1] > 2
    petals = [
        Shape(
            *random.normal(middle[::-1], 20),
            random.uniform(*radii),
            0,
            0,
            (random.uniform(0.6, 1), 1, 0),
            True,
        )
        for middle in random.choice(np.argwhere(sky), 12)
        for _ in range(25)
    ]
    shade, cover, _ = np.moveaxis(
        render([Shape(0, 0, 9e3, 9e3, 0, (0, 0, 0)), *petals], *SIZE, PERFECT), -1, 0
    )
    light = light * (1 - cover[..., None]) + shade[..., None] * (TO_CAMERA @ np.float32(colour))
    return light, (cover > 0.98) & ndimage.maximum_filter(sky & (cover < 0.1), 21)


def _disc_blurred(plane, radius):
    reach = int(radius) + 2
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    disc = np.clip(radius + 0.5 - np.hypot(x, y), 0, 1)
    return signal.fftconvolve(np.pad(plane, reach, "edge"), disc / disc.sum(), "valid").astype(np.float32)


def out_of_focus(light, radii):
    """Each channel spread over a disc of its own radius."""
    return np.dstack(
        [_disc_blurred(light[..., channel], radius) for channel, radius in enumerate(radii)]
    ).clip(0)


def lamps_for_discs(radius, seed=0):
    """Warm white points, bright enough to show as discs of this radius."""
    points = _points(int(300 / radius), seed, (0.25, 1.3)) * np.pi * radius**2
    return 0.15 * _ground(seed) + points[..., None] * np.float32([1.05, 1, 0.9])


def lettering(seed=0, count=14, heights=(24, 70)):
    """Where letters cover a picture, from 0 to 1."""
    random, sheet = np.random.default_rng(seed), Image.new("L", SIZE)
    for _ in range(count):
        word, font = (
            "".join(random.choice(list("AEHKMRS2407"), 4)),
            ImageFont.load_default(random.uniform(*heights)),
        )
        place = tuple(random.uniform(0, np.subtract(SIZE, 60)))
        ImageDraw.Draw(sheet).text(place, word, 255, font, stroke_width=1)
    return np.asarray(sheet, np.float32)[..., None] / 255


def white_letters(seed=0):
    cover = lettering(seed)
    return (0.05 + 0.15 * _ground(seed)) * (1 - cover) + 1.6 * cover


def one_colour_apart(light, colour, radius=4):
    """A red halo or a cyan one, and the same view with no fault."""
    sharp, soft = (out_of_focus(light, [each] * 3) for each in (0.8, radius))
    soft = (sharp + soft) / 2
    is_soft = np.array([True, False, False]) == (colour == "red")
    return np.where(is_soft, soft, sharp), sharp if colour == "red" else soft
