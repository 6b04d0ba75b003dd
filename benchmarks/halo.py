"""Purple fringes, beside RawTherapee's Defringe."""

import colorsys
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

import lcacore
from benchmarks.speed import LCA, process, seconds, time_and_memory
from benchmarks.tables import Bench, corrected, heading, row
from lcacore import Aberration, Photo, pipeline
from lcacore.report.wording import severity
from lcacore.simulate import Lens, expose
from tests.fetch import SHARED
from tests.support import fringes, peers
from tests.support.backlit import SHIFT, Defocus, as_jpeg, backlit, finished
from tests.support.meters import cielab, colour_distances, colour_error
from tests.support.scenes import demosaiced, light_of

HALOS = (Defocus(3, 0.07), Defocus(3, 0.25), Defocus(6, 0.12), Defocus(10, 0.07), Defocus(10, 0.25, 0.5))
METHODS = "lca", "RawTherapee"
STEADINESS_PHOTOS = "purple/tree", "purple/butterfly", "fringes/window", "fringes/leaves_against_sky"


def without_halo(photo: Photo) -> Photo:
    """With its shift left as it is."""
    perfect = Aberration.from_coefficients(photo.width, photo.height, Lens().red, Lens().blue)
    return lcacore.correct(photo, perfect, defringe=True)


def _by_rawtherapee(photo: Photo, bench: Bench) -> Photo:
    source = bench.saved(Photo(photo.pixels), "a.tif")
    output, settings = bench.scratch / "peer.png", bench.scratch / "settings.pp3"
    settings.write_text("[Version]\nVersion=349\n[Defringing]\nEnabled=true\n")
    command = ["rawtherapee-cli", "-o", output, "-p", settings, "-n", "-b8", "-Y", "-c", source]
    subprocess.run(command, env=peers.home_environment(bench.scratch), capture_output=True, check=True)
    return Photo(lcacore.load(output).pixels)


def by_each(photo: Photo, bench: Bench) -> list[np.ndarray]:
    return [light_of(without_halo(photo)), light_of(_by_rawtherapee(photo, bench))]


def labelled_boxes(bench: Bench) -> None:
    """Both methods get the photo after lca has removed its shift."""
    left, changes = [], []
    for path, boxes in fringes.labelled_boxes(bench.photos).items():
        shifted = corrected(photo := lcacore.load(path))
        original, before, results = light_of(photo), light_of(shifted), by_each(shifted, bench)
        for label, box in boxes:
            if label == "fringe":
                left.append([fringes.violet(light[box]) / fringes.violet(original[box]) for light in results])
            elif label == "colour":
                changes.append([fringes.colour_change(light[box], before[box]) for light in results])
    heading("Labelled places in real photos", "", *METHODS)
    row(f"fringes halved, of {len(left)}", np.sum(np.array(left) <= 0.5, axis=0).tolist())
    row("fringes cut to a fifth", np.sum(np.array(left) <= 0.2, axis=0).tolist())
    row(f"real colours harmed, of {len(changes)}", np.sum(np.array(changes) > 5, axis=0).tolist())
    row("the largest change to a real colour", np.max(changes, axis=0).tolist(), 1)


def _pink_share(light: np.ndarray, sky: np.ndarray) -> float:
    return 100 * float(np.mean(cielab(light[sky])[:, 1] > 3))


def simulated(bench: Bench) -> None:
    heading("Colour error left on a backlit scene", "halo", *METHODS, "lca, on the raw")
    truth, raw_truth = light_of(as_jpeg(backlit())), finished(demosaiced(expose(backlit())))
    for halo in HALOS:
        photo, raw = as_jpeg(light := backlit(SHIFT, halo)), expose(light)
        results = by_each(corrected(photo), bench)
        left = [colour_error(each, truth) / colour_error(light_of(photo), truth) for each in results]
        before, after = (
            colour_error(finished(demosaiced(p)), raw_truth) for p in (raw, without_halo(corrected(raw)))
        )
        row(f"{halo.radius} px, {halo.share:.0%}", [*left, after / before])

    heading("False colour left in other scenes", "scene", *METHODS)
    for name, light in (
        ("violet halos round stars", fringes.stars()),
        ("glints on water", fringes.glints_on_water()),
    ):
        photo, truth = as_jpeg(fringes.with_halo(light)), light_of(as_jpeg(light))
        row(name, [fringes.false_colour_left(each, light_of(photo), truth) for each in by_each(photo, bench)])
    raw = expose(fringes.with_halo(light))
    row(
        "glints on water, in a raw",
        [
            fringes.false_colour_left(
                *(finished(demosaiced(p)) for p in (without_halo(raw), raw, expose(light)))
            ),
            None,
        ],
    )
    page = lcacore.load(SHARED / "hard/bokeh_text.jpg")
    colours = [np.linalg.norm(fringes.chroma(each)) for each in (light_of(page), *by_each(page, bench))]
    row("bokeh_text.jpg", [float(colour / colours[0]) for colour in colours[1:]])
    edited = lcacore.load(SHARED / "hard/tone_mapped.jpg")
    lights = light_of(edited), *by_each(corrected(edited), bench)
    sky = ndimage.binary_opening(edited.pixels[..., 1] > 200)
    beside = ndimage.maximum_filter(sky, 11) & ~sky
    row(
        "tone_mapped.jpg, beside the sky",
        [fringes.violet(each[beside]) / fringes.violet(lights[0][beside]) for each in lights[1:]],
    )
    row(
        f"the same: % of the sky that is pink, from {_pink_share(lights[0], sky):.0f}",
        [_pink_share(each, sky) for each in lights[1:]],
        0,
    )


def other_blossoms() -> Iterator[tuple[Photo, np.ndarray, np.ndarray]]:
    """Each picture, its truth, and where its flowers lie beside the sky."""
    for seed, hue in enumerate(range(235, 355, 10)):
        colour = np.power(colorsys.hsv_to_rgb(hue / 360, (0.4, 0.55, 0.7)[seed % 3], 0.75), 2.2)
        light, flowers = fringes.blossoms(colour, seed, ((2, 5), (6, 14))[seed % 2])
        yield as_jpeg(fringes.with_halo(light)), light_of(as_jpeg(light)), flowers


def changed_faces(light: np.ndarray, before: np.ndarray) -> int:
    """Of two rows of six. A face has changed if 20 of its pixels have, by 5 CIELAB units."""
    changed = colour_distances(light, before) > 5
    return sum(int(face.sum() >= 20) for faces in np.vsplit(changed, 2) for face in np.hsplit(faces, 6))


def look_alikes(bench: Bench) -> None:
    def show(name: str, photo: Photo, truth: np.ndarray, where: np.ndarray) -> None:
        row(name, [100 * fringes.drained(each, truth, where) for each in by_each(photo, bench)], 1)

    heading("Real colour that loses a third of its strength, %", "scene", *METHODS)
    lamps = {"fairy_lights.jpg": lcacore.load(SHARED / "hard/fairy_lights.jpg")}
    lamps |= {f"{name} lamps": as_jpeg(fringes.fairy_lights(c)) for name, c in fringes.LAMP_COLOURS.items()}
    for name, photo in lamps.items():
        show(name, photo, light_of(photo), np.True_)
    # This file comes without its truth, so its flowers are told by their colour and breadth.
    photo = corrected(lcacore.load(SHARED / "hard/blossoms.jpg"))
    red, green, blue = np.moveaxis(photo.pixels.astype(float), -1, 0)
    is_lilac = (green > 60) & (green < 0.92 * red) & (red < blue) & (green > 0.55 * blue)
    beside_sky = ndimage.maximum_filter(green > 245, 21)
    show(
        "blossoms.jpg", photo, light_of(photo), ndimage.binary_opening(is_lilac, np.ones((5, 5))) & beside_sky
    )
    for name, colour in fringes.PETAL_COLOURS.items():
        light, flowers = fringes.blossoms(colour)
        show(f"{name} flowers", as_jpeg(fringes.with_halo(light)), light_of(as_jpeg(light)), flowers)
    shares = [
        [100 * fringes.drained(each, truth, flowers) for each in by_each(photo, bench)]
        for photo, truth, flowers in other_blossoms()
    ]
    row("flowers of twelve other hues and sizes, the worst", np.max(shares, axis=0).tolist(), 1)
    faces = lcacore.load(SHARED / "hard/lips.jpg")
    row(
        "lips.jpg: faces visibly changed, of 12",
        [changed_faces(each, light_of(faces)) for each in by_each(faces, bench)],
    )

    heading("Pixels changed by over 5 CIELAB units where there is no fringe, %", "picture", *METHODS)
    clean = {path.name: lcacore.load(path) for path in sorted((bench.photos / "clean").glob("*.png"))}
    clean["backlit_perfect_lens.jpg"] = lcacore.load(SHARED / "hard/backlit_perfect_lens.jpg")
    for name, photo in clean.items():
        row(
            name,
            [
                100 * float(np.mean(colour_distances(each, light_of(photo)) > 5))
                for each in by_each(photo, bench)
            ],
            3,
        )


def _correction(pixels: np.ndarray, remove: Callable[[Photo], Photo]) -> np.ndarray:
    return remove(Photo(np.ascontiguousarray(pixels))).pixels.astype(np.float32) - pixels


def steadiness(bench: Bench) -> None:
    heading("Change in the correction, over its size", "photo", "method", "flipped", "trimmed", "dimmed")
    removers = dict(zip(METHODS, (without_halo, lambda photo: _by_rawtherapee(photo, bench)), strict=True))
    for name in STEADINESS_PHOTOS:
        pixels = lcacore.load(bench.photos / f"{name}.jpg").pixels
        for method, remove in removers.items():
            usual = _correction(pixels, remove)
            differences = (
                _correction(pixels[:, ::-1], remove)[:, ::-1] - usual,
                _correction(pixels[3:, 3:], remove) - usual[3:, 3:],
                _correction(np.rint(pixels * 0.9).astype(np.uint8), remove) / 0.9 - usual,
            )
            row(
                name, [method, *(float(np.linalg.norm(each) / np.linalg.norm(usual)) for each in differences)]
            )

    heading("One scene, a sixth of a stop darker each time", "", "least", "most", "largest step")
    scene, left = backlit(size=fringes.SIZE), []
    for exposure in 2 ** -np.arange(0, 4, 1 / 6, np.float32):
        photo, truth = as_jpeg(fringes.with_halo(scene * exposure)), light_of(as_jpeg(scene * exposure))
        left.append(fringes.false_colour_left(light_of(without_halo(photo)), light_of(photo), truth))
    row("false colour left", [min(left), max(left), float(np.abs(np.diff(left)).max())])


def speed(bench: Bench) -> None:
    heading(
        "A 24 MP JPEG with fringes all over", "", "lca", "RawTherapee, on the Bayer raw", "ratio", "peak MB"
    )
    tiled = Photo(np.tile(as_jpeg(backlit(defocus=Defocus())).pixels, (5, 5, 1)))
    shift = Aberration.from_coefficients(tiled.width, tiled.height, (0.9997, 0, 0, 0), (1.0003, 0, 0, 0))
    source, output = (
        bench.saved(Photo(lcacore.correct(tiled, shift).pixels), "a.jpg"),
        bench.scratch / "b.jpg",
    )
    command = LCA, "correct", source, "-o", output, "--defringe"
    peer = peers.command("rawtherapee", bench.raw, bench.scratch / "rt.tif", "auto")
    ours, theirs = seconds(
        process(*command, fresh=output),
        process(*peer, environment=peers.home_environment(bench.scratch)),
        rounds=3,
    )
    row("`--defringe`", [f"{ours:.2f} s", f"{theirs:.2f} s", ours / theirs, time_and_memory(*command)[1]])


def _worst_change(after: Photo, before: Photo) -> float:
    """The mean CIELAB distance in the place of 32 pixels a side where it is largest."""
    return float(ndimage.uniform_filter(colour_distances(light_of(after), light_of(before)), 32).max())


def words(bench: Bench) -> None:
    """What `measure` says from a sample, what `correct` says, and what its pixels show."""
    changes, differing = defaultdict(list), 0
    for path in sorted(
        p for name in ("fringes", "purple", "archive") for p in bench.photos.glob(f"{name}/*.jpg")
    ):
        planner = pipeline.Planner(lcacore.load(path))
        sampled = planner.survey(pipeline.Settings(is_sampled=True)).found.halo
        result = planner.result(pipeline.Settings(defringe=True))
        said = [
            severity(halo.strength) if halo and halo.status == "measured" else "none"
            for halo in (sampled, result.plan.found.halo)
        ]
        changes[said[1]].append(_worst_change(result.corrected(), result.shifted))
        differing += said[0] != said[1]
    heading("The words for purple fringes", "word", "photos", "least change, CIELAB", "most")
    for word in ("none", "slight", "visible", "strong"):
        row(word, [len(changes[word]), min(changes[word], default=None), max(changes[word], default=None)], 1)
    row("`measure` chose another word", [differing, None, None])
