"""Which part of a photo is in view. Places are in the photo's stored pixels, and sizes in the screen's."""

from __future__ import annotations

from dataclasses import dataclass

from lcacore import pipeline

FIT = 0.0
# The screen's pixels for each of the photo's.
ZOOMS = (FIT, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
FIRST_ZOOM = 2.0
# A little more than the pane is asked for, so that its edges stay sharp while it is dragged.
SPARE_PIXELS = 96


@dataclass
class Framing:
    """With no `middle`, the view is at the place that changes most."""

    zoom: float = FIRST_ZOOM
    middle: tuple[float, float] | None = None
    pane: tuple[float, float] = (1, 1)

    def look(self, job: pipeline.Job, is_chosen: bool) -> pipeline.Look:
        if self.zoom == FIT:
            return pipeline.Look(job)
        width, height = (int((side + SPARE_PIXELS) / self.zoom) + 2 for side in self.pane)
        middle = self.middle if is_chosen else None
        return pipeline.Look(job, (width, height), middle and (round(middle[0]), round(middle[1])))

    def _room(self, sight: pipeline.Sight) -> tuple[float, float]:
        return self.pane[::-1] if sight.orientation > 4 else self.pane

    def scale(self, sight: pipeline.Sight) -> float:
        across, down = self._room(sight)
        return self.zoom or min(across / sight.bounds.width, down / sight.bounds.height)

    def centre(self, sight: pipeline.Sight) -> tuple[float, float]:
        """As near to `middle` as keeps the pane filled."""
        scale, centre = self.scale(sight), []
        for wanted, room, side in zip(
            self.middle or sight.places[0], self._room(sight), sight.bounds[2:], strict=True
        ):
            half = min(room / scale, side) / 2
            centre.append(min(max(wanted, half), side - half))
        return centre[0], centre[1]

    def stepped(self, sight: pipeline.Sight, steps: int) -> float:
        """The next zoom in or out. None is smaller than fits."""
        least = Framing(FIT, pane=self.pane).scale(sight)
        zooms = [zoom for zoom in ZOOMS if zoom == FIT or zoom > least or zoom == self.zoom]
        return zooms[min(max(zooms.index(self.zoom) + steps, 0), len(zooms) - 1)]
