"""Correcting one file: from its job to its copy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from lcacore.drafts import drafting, make_folder
from lcacore.formats.codec import Encoding
from lcacore.formats.reading import load
from lcacore.formats.registry import FORMATS
from lcacore.formats.seal import blank_seal, seal
from lcacore.formats.source import source_of
from lcacore.formats.writing import check_format, foreseen_losses, metadata_losses, write_draft
from lcacore.metadata.sidecar import annotations_beside
from lcacore.metadata.tags import RECEIPT_KEY, SEAL_KEY
from lcacore.model import CORRECTED_ALREADY, Header, Photo, bounds_of
from lcacore.pipeline import outputs
from lcacore.pipeline.analysis import apply
from lcacore.pipeline.change import change_between, thumbnail_of
from lcacore.pipeline.copies import copy_exactly
from lcacore.pipeline.job import SAME_FORMAT, Destination, Job
from lcacore.pipeline.opening import open_photo, warm_up
from lcacore.pipeline.outcome import Outcome
from lcacore.pipeline.plan import Plan
from lcacore.pipeline.planner import Planner
from lcacore.pipeline.receipt import Original, Receipt, findings_of, recipe_of, with_findings
from lcacore.pipeline.settings import Settings, Worth


class Correction:
    """One job's work. It decodes the photo only if it must."""

    def __init__(self, job: Job, header: Header) -> None:
        self.job, self.header = job, header
        self.destination = job.destination or Destination(job.file.parent)
        self.format = outputs.format_for(header, self.destination)
        self._keeps_coding = self.format.name == header.format and not self.destination.quality
        self.pixels_hash: str | None = None

    @cached_property
    def photo(self) -> Photo:
        photo = open_photo(self.job.file, self.job.settings)
        self.pixels_hash = source_of(photo).content_hash
        return photo

    @cached_property
    def original(self) -> Original:
        annotations = annotations_beside(self.job.file, self.header.domain == "sensor")
        return Original(
            self.job.file, lambda: self.pixels_hash or source_of(self.photo).content_hash, annotations
        )

    def settings_for(self, is_lossy: bool) -> Settings:
        """With what the copy costs, so that a preview shows what the copy gets."""
        if self._keeps_coding and is_lossy:
            return replace(self.job.settings, worth=Worth(self.format.least_shift_px, must_show=True))
        return replace(self.job.settings, worth=Worth(must_show=self.destination.only_if_needed))

    def place(self) -> outputs.Place:
        check_format(self.format, self.header.domain, self.job.file)
        return outputs.place_for(self.job, self.destination, self.original, self.format.suffixes[0])

    def _corrected(self, outcome: Outcome) -> tuple[Outcome, Plan, Photo]:
        warm_up()
        photo = self.photo
        result = apply(
            photo, Planner(photo, needs_library=True).plan(self.settings_for(source_of(photo).is_lossy))
        )
        outcome = replace(outcome.with_plan(result.plan), pixels_hash=self.pixels_hash)
        corrected = result.corrected()
        if self.job.view == "crops":
            change = change_between(photo, corrected) if result.plan.stages else None
            outcome = replace(outcome, change=change, thumbnail=thumbnail_of(photo))
        return outcome, result.plan, corrected

    def tried(self, outcome: Outcome) -> Outcome:
        return self._corrected(outcome)[0]

    def checked(self, outcome: Outcome) -> Outcome:
        """With how its copy stands. If that is current, its findings are surer than a sample's."""
        place = self.place()
        if place.state == "current" and place.receipt:
            outcome = with_findings(outcome, place.receipt)
        outcome = replace(
            outcome, copy_state=place.state, output=None if place.state == "new" else place.path
        )
        return outcome.with_note(place.why) if place.why else outcome

    def kept(self, outcome: Outcome, place: outputs.Place) -> Outcome:
        """Nothing is written. A copy that is current says what was found."""
        outcome = Outcome(outcome.file, header=outcome.header, overruled_lens=outcome.overruled_lens)
        if place.state == "current" and place.receipt:
            outcome = with_findings(outcome, place.receipt)
        if self.job.view == "crops" and outcome.stages:
            copy = load(place.path)
            is_alike = (copy.domain, bounds_of(copy)) == (self.photo.domain, bounds_of(self.photo))
            change = change_between(self.photo, copy) if is_alike else self.tried(outcome).change
            outcome = replace(outcome, change=change)
        if self.job.view == "crops":
            outcome = replace(outcome, thumbnail=thumbnail_of(self.photo))
        return replace(outcome, status="skipped", reason=place.why, output=place.path, copy_state=place.state)

    def _is_better_copied(self, photo: Photo) -> bool:
        """For a photo that needs no correction: whether lca's record is not worth changing the file for."""
        source = source_of(photo)
        has_no_room = bool(source.left_behind or self.format.is_copied_plain) and not self.format.is_raw
        return self._keeps_coding and has_no_room and not len(source.metadata.annotations)

    def _receipt(self, outcome: Outcome) -> Receipt:
        receipt = self.original.receipt(self.destination.home)
        return replace(receipt, recipe=recipe_of(self.job), findings=findings_of(outcome))

    def _written(
        self, outcome: Outcome, photo: Photo, place: outputs.Place, announce: Callable[[], None]
    ) -> tuple[Outcome, outputs.Place]:
        destination, own = self.destination, FORMATS[self.header.format]
        if destination.format == SAME_FORMAT and not (destination.file or own.is_raw or own.suffixes):
            outcome = outcome.with_note(f"written as {self.format.label}: lca writes no {own.label}")
        losses, encoding = (
            foreseen_losses(photo, self.format),
            Encoding(destination.compress, destination.quality, destination.whole_frame),
        )
        make_folder(place.path.parent)
        while True:
            tags = {RECEIPT_KEY: self._receipt(outcome.with_losses(losses)).as_text(), SEAL_KEY: blank_seal()}
            with drafting(place.path, self.job.file) as draft:
                written = write_draft(draft, photo, place.path, encoding, tags)
                # A few losses show only once it is written, and the receipt must name them too.
                if unforeseen := [
                    loss for loss in metadata_losses(photo, self.format, written) if loss not in losses
                ]:
                    losses += unforeseen
                    continue
                seal(draft.file, tags[SEAL_KEY])
                draft.finish(self.job.file)
                announce()
                return outcome.with_losses(losses), outputs.give_name(draft, self.place)

    def done(self, outcome: Outcome, announce: Callable[[], None]) -> Outcome:
        """`announce` is called just before the copy gets its name."""
        settings = self.job.settings
        if settings.skips(self.header.already_corrected) and not settings.removes_halo:
            return replace(outcome, status="skipped", reason=CORRECTED_ALREADY)
        # Before the pixels are read: if the file changes meanwhile, its copy will count as out of date.
        _ = self.original.fingerprint
        if not (place := self.place()).is_writable:
            return self.kept(outcome, place)
        outcome, plan, corrected = self._corrected(outcome)
        if plan.is_declined or (self.destination.only_if_needed and not plan.stages):
            return outcome if place.state == "new" else self._beside_earlier_copy(outcome, place)
        # The uncorrected pixels must not outlive their use.
        del self.photo
        if not plan.stages and self._is_better_copied(corrected):
            place = copy_exactly(self.job.file, place, self._receipt(outcome), self.place, announce)
        else:
            outcome, place = self._written(outcome, corrected, place, announce)
        if not place.is_writable:
            return self.kept(outcome, place)
        return replace(outcome, output=place.path, copy_state=place.state)

    def _beside_earlier_copy(self, outcome: Outcome, place: outputs.Place) -> Outcome:
        return outcome.with_note(f"its earlier copy {place.path.name} stays, as nothing can take its place")
