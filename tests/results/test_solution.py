"""result.json and solution.nc say the same as the run, however they are read."""

import json
import pickle

import netCDF4
import numpy as np
import pytest
import xarray as xr

import ttswe


@pytest.fixture(scope="module", params=["tt-numpy", "full-numpy"])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return ttswe.solve("manufactured", grid=(14, 11), backend=request.param, out=folder), folder


def test_the_record_is_strict_json_with_the_results_attributes(stored):
    result, folder = stored
    record = json.loads((folder / "result.json").read_text(), parse_constant=pytest.fail)
    assert record.pop("format_version") == 1
    assert record.pop("errors") == {name: e._asdict() for name, e in result.errors.items()}
    assert record == {key: getattr(result, key) for key in record}
    assert result.seconds_per_step * result.steps == pytest.approx(result.seconds)
    assert len({len(values) for values in result.history.values()}) == 1


def test_the_errors_are_those_of_the_stored_fields(stored):
    result, folder = stored
    dataset = ttswe.open_run(folder)
    error = np.abs(dataset.h[-1] - dataset.h_exact).values
    norms = error.mean(), np.sqrt(np.mean(error**2)), error.max()
    assert result.errors["h"] == pytest.approx(norms, rel=1e-6)


def test_the_first_frame_holds_cell_averages_in_si_units(stored):
    dataset, k = ttswe.open_run(stored[1]), 2 * np.pi / 1e7
    assert dataset.h.dims == ("time", "y", "x") and dataset.h.shape == (2, 11, 14)
    assert dataset.time.values.tolist() == [0, 3 * 3600]
    np.testing.assert_allclose(dataset.x_bounds[[0, -1]], np.array([[0, 1], [13, 14]]) * 1e7 / 14)
    expected = 0.01 * np.sinc(1 / 14) * np.sinc(1 / 11) * np.sin(k * (dataset.y + dataset.x))
    np.testing.assert_allclose(dataset.h[0] - dataset.depth, expected, rtol=0, atol=1e-11)
    assert (dataset.h.units, dataset.hu.units) == ("m", "m2 s-1")


@pytest.mark.parametrize(
    "key",
    [
        np.s_[-1],
        np.s_[0, 3, 5],
        np.s_[:, ::3, 2::4],
        np.s_[::-1, ::-2, 9:2:-3],
        np.s_[1, [7, 0, 7], :],
        np.s_[:, 4, [-1, 2]],
        np.s_[:, 5:5],
        np.s_[:, np.arange(11) % 2 == 0],
    ],
    ids=str,
)
def test_a_lazy_slice_is_that_of_the_whole(stored, key):
    whole = ttswe.open_run(stored[1]).hu.load()
    xr.testing.assert_allclose(ttswe.open_run(stored[1]).hu[key], whole[key], rtol=0, atol=1e-13)


def test_memory_and_disk_hold_the_same(stored):
    result, folder = stored
    in_memory = ttswe.solve("manufactured", grid=(14, 11), backend=result.backend)
    xr.testing.assert_identical(in_memory.to_xarray(), ttswe.open_run(folder))
    # As when a pool of processes hands a result back.
    xr.testing.assert_identical(
        pickle.loads(pickle.dumps(in_memory)).to_xarray(), result.to_xarray()
    )


def test_the_dataset_can_be_saved_as_plain_netcdf(stored, tmp_path):
    ttswe.open_run(stored[1]).to_netcdf(tmp_path / "plain.nc")
    with xr.open_dataset(tmp_path / "plain.nc") as plain:
        np.testing.assert_array_equal(plain.h, ttswe.open_run(stored[1]).h)


def test_other_readers_can_open_the_file(stored):
    with xr.open_dataset(stored[1] / "solution.nc") as raw:
        rank = int(raw.hu_rank[-1])
        hu = (
            raw.hu_y_core[-1, :rank].values.T @ raw.hu_x_core[-1, :rank].values
            if rank
            else raw.hu[-1]
        )
        np.testing.assert_allclose(hu, ttswe.open_run(stored[1]).hu[-1], rtol=0, atol=1e-13)


def test_a_folder_can_be_run_again_while_its_solution_is_open(tmp_path):
    first = ttswe.solve("hump", grid=8, backend="tt-numpy", out=tmp_path).to_xarray()
    second = ttswe.solve("hump", grid=9, backend="tt-numpy", out=tmp_path).to_xarray()
    assert (first.eta.values.shape, second.eta.values.shape) == ((2, 8, 8), (2, 9, 9))


def test_a_result_never_hands_out_another_runs_solution(tmp_path):
    first = ttswe.solve("hump", grid=8, backend="tt-numpy", out=tmp_path)
    ttswe.solve("hump", grid=8, backend="tt-numpy", out=tmp_path, max_rank=2)
    with pytest.raises(ttswe.InputError, match="a later run"):
        first.to_xarray()


def test_a_solution_that_cannot_be_read(stored, tmp_path):
    content, file = (stored[1] / "solution.nc").read_bytes(), tmp_path / "solution.nc"
    with pytest.raises(ttswe.InputError, match=r"has no solution\.nc"):
        ttswe.open_run(tmp_path)
    file.write_bytes(content[: len(content) // 2])
    with pytest.raises(ttswe.InputError, match="cannot be read"):
        ttswe.open_run(tmp_path)
    file.write_bytes(content)
    with netCDF4.Dataset(file, "a") as newer:
        newer.format_version = np.int32(4)
    with pytest.raises(ttswe.InputError, match="Upgrade ttswe"):
        ttswe.open_run(tmp_path)
