"""A few steps of training, on drawn scenes."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from lcacore.correction.halo import network as shipped
from lcacore.model import Region
from tests.support import needs


@pytest.fixture(autouse=True)
def train_extra():
    if not all(map(find_spec, ("torch", "onnx", "cv2"))):
        needs.missing("needs the `train` extra")


def test_one_command_trains_from_nothing(tmp_path):
    command = [sys.executable, "-m", "training", tmp_path, "--pairs", "8", "--steps", "2"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert "step 2" in done.stdout, done.stderr
    assert 0 < (tmp_path / "defringe.onnx").stat().st_size < 4e6


def test_a_run_that_was_stopped_resumes_exactly(tmp_path, monkeypatch):
    import torch

    from training import loop, pairs, surfaces

    shard, batch = pairs.shard(tmp_path, 1, 0, surfaces.Photos(None), 4), loop._batch
    monkeypatch.setattr(loop, "CHECKPOINT_STEPS", 2)
    monkeypatch.setattr(loop, "CROP", 64)

    def trained(name, batches=4):
        left = iter(range(batches))
        monkeypatch.setattr(loop, "_batch", lambda *arguments: (next(left), batch(*arguments))[1])
        (tmp_path / name).mkdir(exist_ok=True)
        loop.train(tmp_path / name, [shard], shard, 4, 1)
        return torch.load(tmp_path / name / "checkpoint.pt")[2][0]

    with pytest.raises(StopIteration):
        trained("stopped", batches=3)
    resumed, whole = trained("stopped", batches=2), trained("whole")
    assert all(torch.equal(resumed[name], whole[name]) for name in whole)


def test_every_scene_is_seeded_and_has_a_truth():
    from training import chance, pairs, scenes, surfaces

    for scene in scenes.SCENES:
        first, second = (pairs.pairs_of(scene, chance.Chance(5), surfaces.Photos(None)) for _ in range(2))
        assert np.array_equal(first, second)
        assert first[0].shape == (2, chance.SIDE, chance.SIDE, 3)


def test_some_pairs_are_reduced_and_stay_aligned():
    from training import chance, pairs

    pair = np.zeros((2, chance.SIDE, chance.SIDE, 3), np.uint8)
    pair[:, :, :12] = 255
    shown = [pairs.as_shown(pair, chance.Chance(seed)) for seed in range(60)]
    assert {int(each[0, 0, :20, 0].argmin()) for each in shown} == {12, 6}
    assert all(each.shape == pair.shape and np.array_equal(*each) for each in shown)


@pytest.mark.parametrize("boldness", [0, 1])
def test_what_lca_runs_agrees_with_pytorch(tmp_path, monkeypatch, boldness):
    import torch

    from training.export import export, imported

    # The guards come after the network, and PyTorch has none.
    no_limits = np.float32([-2, 2])[:, None, None] * np.ones((24, 32), np.float32)
    monkeypatch.setattr(shipped, "_surroundings", lambda picture: [no_limits] * 2)
    monkeypatch.setattr(shipped, "SPECK_LEVELS", 1e-6)
    network = imported(shipped.WEIGHTS)
    export(network, tmp_path / "again.onnx")
    picture = np.random.default_rng(0).integers(0, 256, (3, 12, 16), np.uint8).repeat(8, 1).repeat(8, 2)
    with torch.no_grad():
        green, red, blue = network(torch.from_numpy(picture)[None] / 255)[boldness][0].numpy()
    expected = np.array([green + red, green, green + blue])
    assert np.abs(expected).max() > 0.01
    is_kept_whole = np.linalg.norm([green, red, blue], axis=0) > shipped.FULL_SIZE

    def changes():
        patch = shipped.patch_for(picture.transpose(1, 2, 0), Region(0, 0, 128, 96))
        dense = np.zeros_like(expected)
        dense[:, *patch.places.T] = patch.changes[:, boldness].T / shipped.STEPS
        return dense[:, is_kept_whole]

    assert is_kept_whole.any()
    assert np.allclose(changes(), expected[:, is_kept_whole], atol=1.5 / shipped.STEPS)
    monkeypatch.setattr(shipped, "WEIGHTS", tmp_path / "again.onnx")
    monkeypatch.setattr(shipped, "_session", shipped._session.__wrapped__)
    assert np.allclose(changes(), expected[:, is_kept_whole], atol=1.5 / shipped.STEPS)
