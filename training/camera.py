"""A camera and its owner: from the light on the sensor to the 8-bit picture that lca is given."""

from __future__ import annotations

import cv2
import numpy as np

from lcacore.image.tone import srgb_to_light
from lcacore.model import BLUE, GREEN, RED, Array
from training import drawing
from training.chance import SIDE, Chance
from training.drawing import blurred

# From a typical camera's white-balanced channels to linear sRGB.
TYPICAL_MATRIX = np.array([[1.7, -0.58, -0.12], [-0.2, 1.6, -0.4], [0.03, -0.55, 1.52]])
TONE_STEPS = 1024
BILINEAR = np.array([0.5, 1, 0.5], np.float32)
SUBSAMPLINGS = {
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR_420: 4.0,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR_422: 4.0,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444: 1.5,
}


def _demosaiced(planes: list[Array], follows_edges: bool) -> list[Array]:
    """Sample a Bayer mosaic, fill in green, and take red and blue from their differences to it."""
    mosaic = planes[GREEN].copy()
    sites = {RED: np.s_[::2, ::2], BLUE: np.s_[1::2, 1::2]}
    for colour, where in sites.items():
        mosaic[where] = planes[colour][where]
    code = cv2.COLOR_BayerRGGB2RGB_EA if follows_edges else cv2.COLOR_BayerRGGB2RGB
    green = cv2.cvtColor((mosaic * 20000).astype(np.uint16), code)[..., GREEN] * np.float32(1 / 20000)
    filled = [green] * 3
    for colour, where in sites.items():
        difference = np.zeros_like(green)
        difference[where] = mosaic[where] - green[where]
        filled[colour] = green + cv2.sepFilter2D(difference, -1, BILINEAR, BILINEAR)
    return filled


class Camera:
    """All that is random is drawn once, noise too, so that two pictures differ only by their lens."""

    def __init__(self, chance: Chance) -> None:
        strays = chance.normal(0, 0.05, (3, 3))
        matrix = np.eye(3) + (TYPICAL_MATRIX - np.eye(3)) * chance.uniform(0.35, 1.3) + strays
        self.to_srgb = matrix / matrix.sum(axis=1, keepdims=True)
        self.headroom = chance.uniform(1, 2.2) if chance.happens(0.35) else 1.0
        # Green fills first. Most cameras clip red and blue there too; the rest fade highlights to white.
        self.ceilings = (
            (1, 1, 1) if chance.happens(0.75) else (chance.uniform(1.3, 2.2), 1, chance.uniform(1.2, 2))
        )
        self.electrons = chance.log_uniform(1200, 80000)
        self.read_noise = chance.log_uniform(2, 8)
        # White balance multiplies the noise of red and blue, so noisy shadows lean toward magenta.
        self.gains = chance.uniform(1.2, 2.4), 1.0, chance.uniform(1.2, 2.4)
        self.grain = chance.standard_normal((SIDE, SIDE), np.float32)
        self.has_mosaic, self.follows_edges = chance.happens(0.7), chance.happens(0.7)
        self.tint = np.exp(chance.normal(0, 0.03, 3))
        self.tone = self._tone_curve(chance)
        self.smoothing = chance.log_uniform(0.03, 0.15) * chance.happens(0.2)
        self.colour_blur = chance.log_uniform(0.5, 2) * chance.happens(0.35)
        self.saturation = chance.uniform(0.8, 1.3)
        self.sharpening = chance.uniform(0, 1.3) * chance.happens(0.8), chance.uniform(0.7, 1.6)
        self.enlargement = chance.uniform(1.1, 2.4) if chance.happens(0.25) else 1.0
        self.white = 1.0
        if chance.happens(0.22):
            self.white = chance.uniform(0.68, 0.98)
        self.edit = self.white * np.exp(-np.abs(chance.normal(0, 0.012, 3)) * (self.white < 1))
        self.black = chance.uniform(0, 0.08) * chance.happens(0.3)
        self.shadow_lift = chance.log_uniform(0.4, 2.5) * chance.happens(0.2)
        self.logo = None
        if chance.happens(0.04):
            mask = chance.pick({drawing.lettering_mask: 3, drawing.shapes_mask: 1})(chance)
            self.logo = (
                mask * chance.uniform(0.6, 1),
                chance.colour((0, 360), (0, 1)) * chance.uniform(0.5, 1),
            )
        self.quality = int(chance.uniform(72, 99)) if chance.happens(0.85) else None
        self.subsampling = chance.pick(SUBSAMPLINGS)

    def _tone_curve(self, chance: Chance) -> Array:
        """Encoded values for evenly spaced square roots of light, up to the headroom."""
        light = np.linspace(0, 1, TONE_STEPS) ** 2 * self.headroom
        shouldered = light * (1 + light / self.headroom**2) / (1 + light)
        light += (shouldered - light) * chance.random()
        levels = np.linspace(0, 1, TONE_STEPS)
        encoded = np.interp(light, srgb_to_light(levels), levels) ** np.exp(chance.normal(0, 0.1))
        encoded += (encoded**2 * (3 - 2 * encoded) - encoded) * chance.uniform(0, 0.6) * chance.happens(0.75)
        return np.asarray(encoded, np.float32)

    def sees(self, scene: Array) -> Array:
        """Linear sRGB in the camera's own channels."""
        return cv2.transform(scene, np.linalg.inv(self.to_srgb)).clip(0)

    def _sensed(self, light: Array) -> Array:
        planes = []
        for colour, plane in enumerate(cv2.split(light.clip(0) * np.float32(1 / self.headroom))):
            electron = self.gains[colour] / self.electrons
            deviation = np.sqrt(plane * electron + (self.read_noise * electron) ** 2)
            noise = deviation * np.roll(self.grain, 7 * colour, 0)
            planes.append((plane + noise).clip(0, self.ceilings[colour]))
        if self.has_mosaic:
            planes = _demosaiced(planes, self.follows_edges)
        if max(self.ceilings) > 1:
            burnt = ((planes[GREEN] - 0.85) / 0.15).clip(0, 1)
            planes = [plane - burnt * np.maximum(plane - 1, 0) for plane in planes]
        return cv2.merge(planes)

    def _finished(self, sensed: Array) -> Array:
        light = cv2.transform(sensed, self.to_srgb * self.tint[:, None] / self.tint.min()).clip(0, 1)
        encoded = self.tone.take((np.sqrt(light) * (TONE_STEPS - 1) + 0.5).astype(np.int32))
        if self.smoothing:
            encoded = cv2.bilateralFilter(encoded, 5, self.smoothing, 2)
        luma, *chroma = cv2.split(cv2.cvtColor(encoded, cv2.COLOR_RGB2YCrCb))
        luma = luma + self.sharpening[0] * (luma - blurred(luma, self.sharpening[1]))
        chroma = [blurred(plane, self.colour_blur) if self.colour_blur else plane for plane in chroma]
        chroma = [0.5 + (plane - 0.5) * self.saturation for plane in chroma]
        return cv2.cvtColor(cv2.merge([luma, *chroma]), cv2.COLOR_YCrCb2RGB).clip(0, 1)

    def _edited(self, picture: Array) -> Array:
        if self.enlargement > 1:
            start = int(SIDE * (1 - 1 / self.enlargement) / 2)
            part = picture[start : SIDE - start, start : SIDE - start]
            picture = cv2.resize(part, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
        if self.shadow_lift:
            # Brightened shadows show their noise, and the faint far reach of a halo.
            picture = picture.clip(0) * (1 + self.shadow_lift) / (1 + self.shadow_lift * picture.clip(0))
        picture = cv2.transform(picture, np.c_[np.diag(self.edit - self.black), [self.black] * 3])
        if self.logo is not None:
            picture = drawing.times(picture, 1 - self.logo[0]) + drawing.tinted(*self.logo)
        return picture

    def picture(self, light: Array) -> Array:
        """The uint8 sRGB picture of this light on the sensor."""
        stored = (self._edited(self._finished(self._sensed(light))) * 255 + 0.5).clip(0, 255).astype(np.uint8)
        if self.quality is None:
            return stored
        options = [cv2.IMWRITE_JPEG_QUALITY, self.quality, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, self.subsampling]
        _, jpeg = cv2.imencode(".jpg", cv2.cvtColor(stored, cv2.COLOR_RGB2BGR), options)
        return np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR_RGB))
