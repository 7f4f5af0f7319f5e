"""Every format and layout gives back what was written; every bad file, one clear error."""

import hashlib
import json
import pickle
import struct
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from gnuradio.pas import open_capture, read_capture

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(2)
N = 600
X, Y = (RNG.normal(size=(2, N)) + 1j * RNG.normal(size=(2, N))).astype(np.complex64)
XY = np.column_stack([X, Y])
TX = RNG.choice([-3, -1, 1, 3], N) + 1j * RNG.choice([-3, -1, 1, 3], N)
CODES = RNG.integers(-100, 100, (N, 2))
CODE_SYMBOLS = CODES[:, 0] + 1j * CODES[:, 1]


def save_v73(path, variables):
    """As MATLAB does: axes reversed, complex as records, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, field in value.items():
                put(node, key, field)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[put(store, f"{name}{k}", cell).ref] for k, cell in enumerate(value)]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.uint16([[*map(ord, value)]]).T), "char"
        else:
            value = np.atleast_2d(value).T
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=value, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_v5(path, variables):
    def cells(value):
        array = np.empty(len(value), object)
        for index, cell in enumerate(value):
            array[index] = cell
        return array

    variables = {k: cells(v) if isinstance(v, list) else v for k, v in variables.items()}
    scipy.io.savemat(path, variables, do_compression=True, appendmat=False)


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def save_npz(path, variables):
    with open(path, "wb") as file:
        np.savez_compressed(file, **variables)


WRITERS = {"a.MAT": save_v5, "b.mat": save_v73, "c.h5": save_hdf5, "d.npz": save_npz}
LAYOUTS = {
    "vector": ({"rx": X}, None, X),
    "columns": ({"rx": XY}, None, XY),
    "rows": ({"rx": XY.T}, None, XY),
    "three axes": ({"rx": XY.T[:, :, None]}, None, XY),
    "one column": ({"rx": XY}, "rx[1]", Y),
    "columns reordered": ({"rx": XY}, "rx[1,0]", XY[:, ::-1]),
    "i and q columns": ({"rx": np.column_stack([X.real, X.imag])}, None, X),
    "four columns": ({"rx": XY.view(np.float32).T}, None, XY),
    "columns joined": ({"rx": XY.view(np.float32)}, "rx[2]+jrx[3]", Y),
    "i and q variables": ({"rx_Q": X.imag, "rx_I": X.real}, None, X),
    "pair by its stem": ({"y_re": Y.real, "y_im": Y.imag, "x": X}, "y", Y),
    "variables joined": ({"ch1": X.real, "ch2": X.imag}, "ch1+jch2", X),
    "two variables": ({"x": X, "y": Y}, "x,y", XY),
    "pattern": ({"rx_x": X, "rx_y": Y, "other": X}, "rx_*", XY),
    "beside tx": ({"both": np.column_stack([TX, X])}, None, X),
    "with time": ({"scope": np.array([np.arange(N) * 1e-9, X.real, X.imag])}, None, X),
    "spaces": ({"my run, 2": X, "y": Y}, "my run, 2", X),
    "among others": (
        {"a": TX, "b": X, "bits": CODES > 0, "t": np.arange(N), "taps": Y[:31], "fs": 8e10},
        None,
        X,
    ),
}


@pytest.mark.parametrize("file", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, file, layout):
    variables, name, expected = LAYOUTS[layout]
    WRITERS[file](tmp_path / file, variables)
    np.testing.assert_array_equal(read_capture(tmp_path / file, name), expected)


@pytest.mark.parametrize("save", [save_v5, save_v73])
def test_structs_and_cells_are_named_as_in_matlab(tmp_path, save):
    path = tmp_path / "a.mat"
    save(path, {"lab": {"dsp": {"out": X}, "note": "a remark " * 50}})
    for name in (None, "lab.dsp.out", "dsp/out", "out"):
        np.testing.assert_array_equal(read_capture(path, name), X)
    save(path, {"runs": [X, Y]})
    np.testing.assert_array_equal(read_capture(path, "runs{2}"), Y)


def test_several_candidates_are_listed_with_shapes_and_the_flag(tmp_path):
    save_v5(tmp_path / "a.mat", {"before": X, "after": XY, "sent": TX})
    with pytest.raises(
        ValueError, match=r"before \(1x600 complex\), after \(600x2 complex\);.*--rx"
    ):
        read_capture(tmp_path / "a.mat")
    with pytest.raises(ValueError, match=r"nothing is named 'afer'; it holds before"):
        read_capture(tmp_path / "a.mat", "afer")
    with pytest.raises(ValueError, match="columns count from 0 to 1"):
        read_capture(tmp_path / "a.mat", "after[2]")


def test_real_columns_stay_apart_when_asked_or_when_they_are_repeats(tmp_path):
    np.save(tmp_path / "a.npy", XY.real)
    np.testing.assert_array_equal(read_capture(tmp_path / "a.npy", real=True), XY.real)
    repeats = TX.real[:, None] + 0.3 * XY.real
    np.save(tmp_path / "a.npy", repeats)
    np.testing.assert_array_equal(read_capture(tmp_path / "a.npy"), repeats)


@pytest.mark.parametrize(
    "array", [XY, XY.T, np.asfortranarray(XY), np.asfortranarray(XY.T), XY.astype(">c16")]
)
def test_any_part_of_an_npy_file_can_be_read(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(open_capture(tmp_path / "a.npy")[1][17:-5], Y[17:-5])


def test_mat_v4(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"rx": X}, format="4")
    np.testing.assert_array_equal(read_capture(tmp_path / "a.mat"), X)


@pytest.mark.parametrize(
    ("file", "content", "options", "expected"),
    [
        ("sink", X, {}, X),
        ("a.CFILE", X, {}, X),
        ("a.f32", X.real, {}, X.real),
        ("a.dat", X.real, {"real": True}, X.real),
        ("a.dat", X.real * 1j, {"real": True}, X.real * 1j),
        ("a.bin", X.astype(">c16"), {"format": "cf64_be"}, X),
        ("a.sc16", CODES.astype("<i2"), {}, CODE_SYMBOLS),
        ("a.bin", CODES.astype(">i2"), {"format": "ci16_be", "header_bytes": 30}, CODE_SYMBOLS),
        ("a.cu8", (CODES + 128).astype("u1"), {}, CODE_SYMBOLS),
    ],
)
def test_raw_files(tmp_path, file, content, options, expected):
    (tmp_path / file).write_bytes(b"h" * options.get("header_bytes", 0) + content.tobytes())
    np.testing.assert_array_equal(read_capture(tmp_path / file, **options), expected)


def save_sigmf(path, data, fields, captures=({"core:sample_start": 0},)):
    path.with_suffix(".sigmf-data").write_bytes(data)
    metadata = {"global": {"core:version": "1.0.0", **fields}, "captures": captures}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))
    return path.with_suffix(".sigmf-meta")


def test_sigmf_as_its_package_writes_it(tmp_path):
    XY.tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:num_channels": 2}
    recording = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=fields)
    recording.add_capture(0)
    recording.tofile(tmp_path / "a.sigmf-meta")
    recording.archive(str(tmp_path / "b.sigmf"))
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        np.testing.assert_array_equal(read_capture(tmp_path / name), XY)


def test_sigmf_with_a_header_before_each_segment(tmp_path):
    codes = CODES.astype(">i2")
    data = b"abc" + codes[:100].tobytes() + b"defgh" + codes[100:].tobytes() + b"z"
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 100, "core:header_bytes": 5},
    ]
    fields = {"core:datatype": "ci16_be", "core:trailing_bytes": 1}
    (stream,) = open_capture(save_sigmf(tmp_path / "a", data, fields, captures))
    np.testing.assert_array_equal(stream[:], CODE_SYMBOLS)
    np.testing.assert_array_equal(stream[150:160], CODE_SYMBOLS[150:160])


def test_sigmf_that_is_cut_short_or_alone(tmp_path):
    fields = {"core:datatype": "cf32_le", "core:sha512": hashlib.sha512(X.tobytes()).hexdigest()}
    path = save_sigmf(tmp_path / "a", X[:-1].tobytes(), fields)
    with pytest.raises(ValueError, match="sha512"):
        read_capture(path)
    (tmp_path / "a.sigmf-data").unlink()
    with pytest.raises(ValueError, match="a.sigmf-data, is missing"):
        read_capture(path)


@pytest.mark.parametrize("file", [*WRITERS, "e.npy"])
@pytest.mark.parametrize("kept", [0, 0.001, 0.03, 0.5, 0.999])
def test_a_truncated_file_is_refused(tmp_path, file, kept):
    path = tmp_path / file
    WRITERS.get(file, lambda path, _: np.save(path, X))(path, {"rx": X, "z": TX})
    content = path.read_bytes()
    path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ValueError, match=f"{file}: .*(truncated|empty)"):
        read_capture(path)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("a.mat", bytes(4000), "not a MAT file"),
        ("a.npy", X.tobytes(), "not a NumPy file"),
        ("a.csv", X.tobytes(), "not text"),
        ("a.dat", b"\x89PNG\r\n" + bytes(994), "PNG"),
        ("a.dat", X.tobytes()[:-3], "truncated"),
        ("a.dat", CODES.astype("<i2").tobytes(), "not cf32 samples: give --format"),
        ("a.dat", X.astype(">c8").tobytes(), "not cf32 samples"),
        ("a.dat", X.astype("<c16").tobytes(), "not cf32 samples"),
        ("a.dat", (X.astype("<c16") / 3).tobytes(), "not cf32 samples"),
        ("a.sigmf-meta", b"{", "not JSON"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_file_of_the_wrong_type_is_refused(tmp_path, file, content, message):
    (tmp_path / file).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_capture(tmp_path / file)


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_pickles_are_never_loaded(tmp_path):
    payload = np.array([LeavesATrace(tmp_path / "trace")])
    np.save(tmp_path / "a.npy", payload)
    np.savez(tmp_path / "b.npz", rx=payload)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(payload))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(ValueError, match="pickled"):
            read_capture(tmp_path / name)
    np.savez(tmp_path / "d.npz", rx=X, settings=payload)
    np.testing.assert_array_equal(read_capture(tmp_path / "d.npz"), X)
    assert not (tmp_path / "trace").exists()


def test_declared_sizes_are_not_believed(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**13,)}
        np.lib.format.write_array_header_1_0(file, header)
    for name, size in (("b.h5", 10**13), ("c.h5", 10**9)):
        with h5py.File(tmp_path / name, "w") as file:
            file.create_dataset("rx", (size,), "c8", chunks=(N,))[:N] = X
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    header = b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed))
    (tmp_path / "d.mat").write_bytes(header + packed)
    expected = {"a.npy": "truncated", "b.h5": "limit", "c.h5": "less data", "d.mat": "limit"}
    for name, message in expected.items():
        with pytest.raises(ValueError, match=message):
            read_capture(tmp_path / name)
