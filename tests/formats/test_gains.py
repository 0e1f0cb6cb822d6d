import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from uavnoma import InputError, Scenario, export
from uavnoma.formats.gains.reading import gains_in

CUBE = 1e-9 * np.random.default_rng(0).random((3, 2, 4))
MATRIX = CUBE[:, :, 0]
ROWS = pd.DataFrame(
    [(*index, gain) for index, gain in np.ndenumerate(CUBE)],
    columns=["user", "uav", "subchannel", "gain"],
)


def saved(save, *arguments, **named):
    file = io.BytesIO()
    save(file, *arguments, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (saved(np.save, CUBE), {}),
        (saved(np.save, np.asfortranarray(10 * np.log10(CUBE))), {"unit": "db"}),
        (saved(np.save, -10 * np.log10(CUBE)), {"unit": "loss-db"}),
        (saved(np.save, CUBE.T), {"axes": "subchannels, UAVs, users"}),
        (saved(np.savez_compressed, h=CUBE, noise=1e-12, positions=np.zeros(3)), {}),
        (saved(np.savez, h=CUBE, other=MATRIX), {"variable": "h"}),
        (saved(savemat, {"H": CUBE, "noise": 1e-12, "note": "drop 1"}), {}),
        (saved(ROWS.to_csv), {}),
        (saved(ROWS.sample(frac=1, random_state=0).to_csv, sep=";", decimal=","), {}),
        (saved(np.savetxt, ROWS, header="user,uav,subchannel,gain", delimiter=","), {}),
        (saved(np.savetxt, ROWS, header="user uav subchannel gain"), {}),
        (
            saved(
                ROWS.drop(columns="gain")
                .assign(user=ROWS.user + 9, loss_db=-10 * np.log10(ROWS.gain))
                .to_csv
            ),
            {},
        ),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value),
)
def test_gains_by_subchannel_are_read(content, options):
    read = gains_in(content, **options)
    np.testing.assert_allclose(read.gain, CUBE)
    assert "3 users x 2 UAVs x 4 subchannels; gains from" in read.summary


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savetxt, MATRIX),
        saved(np.savetxt, MATRIX, delimiter=",", header="measured on Tuesday, at noon, in rain"),
        saved(pd.DataFrame(MATRIX).to_csv),
        saved(pd.DataFrame(MATRIX).to_csv, index=False),
        saved(pd.DataFrame(MATRIX).to_csv, header=False),
        saved(pd.DataFrame(MATRIX, list("abc"), ["N", "S"]).to_csv, sep="\t", encoding="utf-16"),
        saved(pd.DataFrame(10 * np.log10(MATRIX), columns=["A (dB)", "B (dB)"]).to_csv),
    ],
    ids=range(7),
)
def test_headers_and_labels_are_not_taken_for_gains(content):
    np.testing.assert_allclose(gains_in(content).gain, MATRIX)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (saved(np.save, MATRIX[0]), {}, r"shape \(2,\)"),
        (saved(np.save, MATRIX + 0j), {}, r"abs\(h\)\*\*2"),
        (b"1e-9+2e-9j,3e-9+1e-9j", {}, r"abs\(h\)\*\*2"),
        (saved(np.save, [[1e-9, np.nan]]), {}, r"\[0, 1\], nan, is not a number"),
        (saved(np.save, [[1e-9, np.inf]]), {}, "too large"),
        (saved(np.save, [[-90, -100]]), {}, "looks like dB.*unit='db'"),
        (saved(np.save, [[90, 100]]), {}, "looks like path loss"),
        (saved(np.save, [[90, 100]]), {"unit": "db"}, "unit='loss-db'"),
        (saved(np.save, [[0.3, -0.2]]), {}, "square amplitudes"),
        (saved(np.save, MATRIX), {"unit": "db"}, "looks like linear"),
        (saved(np.save, MATRIX), {"axes": "user,user"}, "each axis"),
        (saved(np.save, MATRIX), {"variable": "h"}, "single array"),
        (saved(np.save, MATRIX)[:-5], {}, "damaged NumPy"),
        (saved(np.savez_compressed, np.zeros((2000, 50, 2))), {}, "over the limit"),
        (saved(np.savez, a=CUBE, b=MATRIX), {}, r"a \(3, 2, 4\), b \(3, 2\)"),
        (b"MATLAB 7.3 MAT-file", {}, "'-v7'"),
        (saved(savemat, {"s": {"H": CUBE}}), {}, "outside a struct"),
        (b"1e-9,2e-9\n1e-9,\n", {}, "line 2, column 2 is empty"),
        (b"user,uav,gain\n0,0,1e-9\n1,1,1e-9", {}, "no line gives user '0', UAV '1'"),
        (b"user,uav,gain\n0,0,1e-9\n0,0,2e-9", {}, "line 3 .* a second time"),
        (b"", {}, "no table of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(content, options, cause):
    with pytest.raises(InputError, match=cause):
        gains_in(content, **options)


def test_nothing_is_unpickled(tmp_path):
    class MakesAFile:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    objects = np.array([[MakesAFile()]])
    for content in (pickle.dumps(objects), saved(np.save, objects), saved(np.savez, objects)):
        with pytest.raises(InputError, match="pickle"):
            gains_in(content)
    assert not list(tmp_path.iterdir())


def test_an_export_needs_no_positions_and_marks_idle_links(tmp_path):
    scenario = Scenario.from_gains([[1e-9, 1e-9]], time_sharing=True, capacity_mbps=1000)
    export(tmp_path, scenario, [(0, 0, 0, 0.1, 3, 0.5), (0, 1, 1, 1e-9)])
    links = pd.read_csv(tmp_path / "links.csv")
    assert links[["idle", "turn", "share"]].to_numpy().tolist() == [[False, 3, 0.5], [True, 0, 1]]
    assert pd.read_csv(tmp_path / "users.csv")["served_by"].tolist() == ["UAV 0"]
