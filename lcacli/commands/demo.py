"""`lca demo`."""

from __future__ import annotations

from pathlib import Path

import click

import lcacore
from lcacli import options, pages, terminal, wording
from lcacore import drafts, formats, metadata, pipeline, report, storage

DEMO_SIZE = (2100, 1400)
# A cheap wide-angle zoom: about two pixels at the corner.
DEMO_RED, DEMO_BLUE = (1.0011, 0.0, 0.0005, 0.0), (0.9993, 0.0, -0.0006, 0.0)
# And a purple fringe: this wide in pixels, with these shares of red, green and blue.
DEMO_HALO = 3.0, (0.1, 0.0, 0.25)
# Branches against the sky: toward a corner, where the shift shows most, and nearer the middle.
DEMO_WINDOWS = [(slice(0, 140), slice(1732, 1952)), (slice(0, 140), slice(490, 710))]


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.PATH, default="lca-demo")
@options.as_json
def demo(folder: Path, as_json: bool) -> None:
    """Simulate a photo, correct it, and show the result."""
    # This loads NumPy, which `lca --help` must not wait for.
    from lcacore import simulate

    raw, corrected, picture, page = (
        folder / f"lca-demo{end}" for end in (".dng", "_lca.dng", "-before-after.png", ".html")
    )
    shot = lcacore.Shot(
        "lca", "Simulated camera", lens="Simulated 18mm lens", focal_length=18, aperture=8, crop_factor=1.5
    )
    if any(
        path.exists() and formats.read_header(path).shot.camera != shot.camera for path in (raw, corrected)
    ):
        raise click.ClickException(f"{folder}: holds a photo with the demo's name; choose another folder")
    pages.check_page_path(page, [])
    drafts.make_folder(folder)
    terminal.note("Simulating a raw photo through a lens with known fringes, then correcting it...")
    with terminal.progress("Working", 1):
        light = simulate.render(
            simulate.winter_street(*DEMO_SIZE), *DEMO_SIZE, simulate.Lens(DEMO_RED, DEMO_BLUE), softness=0.9
        )
        lcacore.save(simulate.expose(simulate.with_halo(light, *DEMO_HALO), shot=shot), raw, overwrite=True)
        plan, comparison = pipeline.try_correction(
            lcacore.load(raw), pipeline.Settings(source="measure", defringe=True)
        )
        lcacore.save(comparison.after.photo, corrected, overwrite=True)
        storage.write_bytes(picture, report.before_and_after(comparison, DEMO_WINDOWS))
        html = pages.comparison_page(comparison, [raw.name])
    found = plan.found
    truth = lcacore.Aberration.from_coefficients(*DEMO_SIZE, DEMO_RED, DEMO_BLUE)
    error = max(found.frame.rms(a.terms - b.terms) for a, b in zip(found.curves, truth.curves, strict=True))
    record = {"file": str(raw), **metadata.coefficients.to_json(found), "output": str(corrected)}
    if as_json:
        terminal.result_json(record | {"error_px": error, "picture": str(picture), "page": str(page)})
    else:
        terminal.result(
            *wording.findings("correct", pipeline.Outcome(raw, output=corrected).with_plan(plan)),
            f"The measurement is {error:.3f} px from the simulated truth.",
            f"Before and after: {picture}",
        )
    pages.write_page(page, html, [])
