import zipfile

import numpy as np
import pytest
from matlab import save_v73
from scipy.io import savemat
from scipy.sparse import csc_matrix

import capalib as cl

H = np.array([[1 + 2j, 25], [1 - 2j, 1e-5 - 2e-7j], [-0.5j, -3.5 + 1j]])


SAVERS = {
    "a.npz": lambda path, **variables: np.savez_compressed(path, **variables),
    "v4.mat": lambda path, **variables: savemat(path, variables, format="4"),
    "v7.mat": lambda path, **variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,25+0i\n1-2i,1e-5-2e-7i\n0-0.5i,-3.5+1i\n",
        "   1.0 + 2.0i   25 + 0i\n   1 - 2i   1e-5 - 2e-7i\n  -0 - 0.5i   -3.5 + 1i\n",
        "# H\n (1+2j)  (25+0j)\n (1+-2j)  (1.0e-05+-2.0e-07j)\n (-0+-.5j)  (-3.5+1j)\n",
        "1+2i;25\n1-2i;1E-5-2E-7i\n-0,5i;-3,5+1i\n",
        ",0,1\n0,(1+2j),(25+0j)\n1,(1-2j),(1e-05-2e-07j)\n2,-0.5j,(-3.5+1j)\n",
        "antenna,0,1\n0,1+2j,25\n4,1-2j,1e-5-2e-7j\n2,-0.5j,-3.5+1j\n",
        '"V1" "V2"\n"2" 1+2i 25+0i\n"4" 1-2i 1e-05-2e-07i\n"5" 0-0.5i -3.5+1i\n',
        "u1,u2,antenna\n1+2i,25,1\n1-2i,1e-5-2e-7i,2\n-0.5i,-3.5+1i,3\n",
        "antenna,u1,u2\n1.0,1+2i,25\n2.0,1-2i,1e-5-2e-7i\n3.0,-0.5i,-3.5+1i\n",
        "A line of notes\n" * 9 + "1+2i,25\n1-2i,1e-5-2e-7i\n-0.5i,-3.5+1i\n",
        "MATLAB channel\n1+2i,25\n1-2i,1e-5-2e-7i\n-0.5i,-3.5+1i\n",
        "PK1,PK2\n1+2i,25\n1-2i,1e-5-2e-7i\n-0.5i,-3.5+1i\n",
        "My channel\n\nantenna\tu1\tu2\n1\t1 + 2i\t25\n2\t1-2*i\t1e-5-2e-7i\n3\t-.5i\t-3.5+1I\n",
    ],
)
def test_complex_text(text, tmp_path):
    (tmp_path / "H.mat").write_text(text)  # `save -ascii` uses this suffix too
    np.testing.assert_array_equal(cl.read_channel(tmp_path / "H.mat"), H)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1+2k\n3+1i\n", r"line 1.*'1\+2k'"),
        ("5 +2i 3 +1i\n", "one number or two"),
        ("I,Q\n0.5,0.2\n0.1,0.3\n", "split over columns"),
        ("hRe,hIm\n0.5,0.2\n", "split over columns"),
        ("I1,Q1,I2,Q2\n1.5,2,3,4\n", "split over columns"),
        ("H1r,H1i,H2r,H2i\n1.5,2,3,4\n", "split over columns"),
        ("mag,deg\n1.5,20\n", "split over columns"),
        ("x,y,z\n1.5,2,20\n", "positions, not a channel"),
        ("n,h\n0.5,0.2\n", "headed as an index"),
        ("i,2+i\n2+3i,3+2i\n", "line 1"),
        ("# type: matrix\n5 2\n# type: matrix\n3 4\n", "save -v7"),
        ("# type: complex matrix\n (1,2) (3,4)\n", "save -v7"),
        ("re,im\n5,2\n3,4\n", "split over columns"),
        ("1,0.5+1i\n2,3i\n", "column 1 counts up"),
        ("1,2\n0.5+1i,3i\n", "this row counts up"),
        ("0.5+1i,1\n3i,2\n0.2,3\n", "column 2 counts up"),
        ('"a" "b"\n"2" 1+2i 3i\n"5" 0.5 1\n', "column 1 has no heading"),
        ("0.2\t-0.5i\n-0.9\t0.4i\n0.3\t0.1i\n", "column 2 is purely imaginary"),
        ("0,1\n(1+2j),(3+1j)\n(2+1j),1j\n", "this row counts up"),
        ("INFO 0.5 0.3 0.2\nINFO 0.1 0.7 0.2\nWARN 0.3 0.3 0.9\n", "a log"),
        ("[a] 0.5 0.3 0.2\n[b] 0.1 0.7 0.2\n", "line 1"),
        ("Error 404\n", "mostly text"),
        ("Not Found\n404\n", "mostly text"),
        ("Training started\nLoading data\nDone\nfinal 0.93 0.95\n", "mostly text"),
        ("loss 0.5\nloss 0.4\nloss 0.35\n", "mostly text"),
        ("epoch 1 0.5\nepoch 2 0.4\nepoch 3 0.35\n", "a log"),
        ("1.0e-03 *\n1+2i 3+4i\n", "line 1|line 2"),
        ("(1,2) (3,4)\n(5,6) (7,8)\n", "line 1"),
        ("1+2i,3\nNaN+NaNi,4\n", "line 2.*finite"),
    ],
)
def test_doubtful_text_is_refused(text, message, tmp_path):
    (tmp_path / "H.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        cl.read_channel(tmp_path / "H.txt")


@pytest.mark.parametrize("file", SAVERS)
@pytest.mark.parametrize("matrix", [H, H[:2], H.real, H[:1]])
def test_containers_keep_their_axes_and_skip_scalars(file, matrix, tmp_path):
    SAVERS[file](tmp_path / file, H=matrix, noise=1.0)
    np.testing.assert_array_equal(cl.read_channel(tmp_path / file), matrix)
    np.testing.assert_array_equal(cl.read_channel(tmp_path / file, transpose=True), matrix.T)


@pytest.mark.parametrize("file", SAVERS)
def test_several_matrices_are_listed(file, tmp_path):
    SAVERS[file](tmp_path / file, G=H[:2], H=H)
    with pytest.raises(ValueError, match=r"H \(3x2\), G \(2x2\).*name="):
        cl.read_channel(tmp_path / file)
    with pytest.raises(ValueError, match="no variable 'h'"):
        cl.read_channel(tmp_path / file, "h")
    np.testing.assert_array_equal(cl.read_channel(tmp_path / file, "H"), H)


@pytest.mark.parametrize("file", SAVERS)
@pytest.mark.parametrize("kept", [0.3, 0.6, 0.95])
def test_a_file_that_is_cut_short_says_so(file, kept, tmp_path):
    path = tmp_path / file
    SAVERS[file](path, H=np.random.default_rng(0).normal(size=(60, 4)))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="damaged"):
        cl.read_channel(path)


def test_text_in_a_matlab_file_is_no_candidate_and_sparse_is_one(tmp_path):
    save_v73(tmp_path / "a.mat", H=H, title="run")
    savemat(tmp_path / "b.mat", {"H": csc_matrix(H), "title": "run"})
    for name in ("a.mat", "b.mat"):
        np.testing.assert_array_equal(cl.read_channel(tmp_path / name), H)


def test_excel_leaves_out_a_factor_of_one(tmp_path):
    (tmp_path / "H.csv").write_text("-i,2+i\n")
    assert cl.read_channel(tmp_path / "H.csv").tolist() == [[-1j, 2 + 1j]]


def test_one_column_with_decimal_commas_is_not_split_in_silence(tmp_path, recwarn):
    (tmp_path / "h.csv").write_text("0,25\n-1,5\n")
    assert cl.read_channel(tmp_path / "h.csv", decimal=",").tolist() == [[0.25], [-1.5]]
    assert cl.read_channel(tmp_path / "h.csv", decimal=".").tolist() == [[0, 25], [-1, 5]]
    assert not recwarn
    with pytest.warns(UserWarning, match="line 1.*decimal="):
        cl.read_channel(tmp_path / "h.csv")


def test_an_index_that_numpy_wrote_as_complex_is_pointed_out(tmp_path):
    np.savetxt(tmp_path / "H.txt", np.column_stack([[1, 2, 3], H]))
    with pytest.warns(UserWarning, match="like an index"):
        cl.read_channel(tmp_path / "H.txt")


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("matrix", "doubt"),
    [
        (np.column_stack([H, [0, 1, 2]]), "3 counts up"),
        (np.column_stack([H[:, 0].real, 1j * H[:, 0].imag]), "2 is purely imaginary"),
    ],
)
def test_a_doubtful_line_of_an_array_is_pointed_out(matrix, doubt, transpose, tmp_path):
    np.save(tmp_path / "H.npy", matrix)
    with pytest.warns(UserWarning, match=f"{'antenna' if transpose else 'user'} {doubt}"):
        cl.read_channel(tmp_path / "H.npy", transpose=transpose)


@pytest.mark.parametrize(
    "text",
    ["1 0\n0 1\n", "1,1i\n0,2\n", "a1,0.5\na2,0.7\n", "A title\ndesk,door\n0.5,0.2\n0.1,3\n"],
)
def test_a_small_channel_raises_no_doubt(text, tmp_path, recwarn):
    (tmp_path / "H.csv").write_text(text)
    assert len(cl.read_channel(tmp_path / "H.csv")) == 2 and not recwarn


def test_a_spreadsheet_is_not_called_damaged(tmp_path):
    with zipfile.ZipFile(tmp_path / "H.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(ValueError, match=r"holds no numeric matrix.*save it as CSV"):
        cl.read_channel(tmp_path / "H.xlsx")


def test_a_vector_is_one_user(tmp_path):
    np.save(tmp_path / "h.npy", H[:, 0])
    np.testing.assert_array_equal(cl.read_channel(tmp_path / "h.npy"), H[:, :1])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{"a": 1}, None]), "never unpickled"),
        (np.ones((2, 2, 2)), "axes="),
        (np.ones((0, 2)), "shape"),
        (np.array([[1, np.nan]]), r"NaN.*\[0, 1\]"),
    ],
)
def test_arrays_that_are_no_channel(array, message, tmp_path):
    np.save(tmp_path / "H.npy", array)
    with pytest.raises(ValueError, match=message):
        cl.read_channel(tmp_path / "H.npy")


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with (tmp_path / "H.npy").open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**9, 4)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="limit of 50,000,000"):
        cl.read_channel(tmp_path / "H.npy")
