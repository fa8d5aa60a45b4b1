"""Structs, cells, pairs of parts and stacks, in each format that can hold them."""

import gzip
import pickle
import struct
import sys
import zipfile
import zlib
from itertools import permutations

import h5py
import numpy as np
import pytest
import scipy.io
from cases import gaussian
from matlab import MATLAB_SAVERS, append_string, cell, save_octave, save_v7, save_v73
from numpy.testing import assert_array_equal

import capalib as cl

STACK = gaussian(np.random.default_rng(0), 6, 4, 3)
H = STACK[0]
POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{64 * 'a'}\nsize 5000000\n"


@pytest.fixture(params=MATLAB_SAVERS)
def saved(request, tmp_path):
    def saved(**variables):
        MATLAB_SAVERS[request.param](tmp_path / "a.mat", **variables)
        return tmp_path / "a.mat"

    return saved


@pytest.mark.parametrize(
    "variables",
    [
        {"H": H, "title": "run 3", "noise": 1.0},
        {"H": H[None]},
        {"ch": {"note": "run", "deep": {"H": H}, "P": 10.0}},
        {"H": cell(*(column[:, None] for column in H.T), shape=(3, 1))},
        {"H": cell(*H.T)},
        {"H": cell(H)},
        {"ue": cell(*({"h": column, "name": "u"} for column in H.T))},
        {"H_real": H.real, "H_imag": H.imag},
        {"Hre": H.real, "Him": H.imag},
        {"ImH": H.imag, "ReH": H.real},
        {"H": {"re": H.real, "im": H.imag}},
    ],
)
def test_the_only_matrix_is_found_wherever_it_is(saved, variables, recwarn):
    assert_array_equal(cl.read_channel(saved(**variables)), H)
    assert not recwarn


def test_unequal_cells_are_listed_and_each_can_be_chosen(saved):
    path = saved(all=cell(H[:2], H, {"G": H[:3]}))
    with pytest.raises(
        ValueError, match=r"all\{1\} \(2x3\), all\{2\} \(4x3\), all\{3\}\.G \(3x3\)"
    ):
        cl.read_channel(path)
    assert_array_equal(cl.read_channel(path, "all{2}"), H)
    assert_array_equal(cl.read_channel(path, "all{3}.G"), H[:3])


def test_equal_cells_are_a_stack_in_matlabs_order(saved):
    path = saved(H=cell(*STACK, shape=(2, 3)))
    with pytest.raises(ValueError, match=r"4 x 3 x 2 x 3.*axes="):
        cl.read_channel(path)
    stack = cl.read_channel(path, axes="antennas,users,drops,drops")
    assert_array_equal(stack, STACK[[0, 2, 4, 1, 3, 5]])
    assert_array_equal(cl.read_channel(path, "H{2}"), STACK[1])


def test_a_struct_array_is_named_alike_in_both_versions(tmp_path):
    save_v7(tmp_path / "7.mat", ue=np.array([(h,) for h in H.T], [("h", object)]))
    save_v73(tmp_path / "73.mat", ue={"h": cell(*H.T)})
    with h5py.File(tmp_path / "73.mat", "r+") as file:
        del file["ue/h"].attrs["MATLAB_class"]
    for path in tmp_path.iterdir():
        assert_array_equal(cl.read_channel(path, "ue.h"), H)
        assert_array_equal(cl.read_channel(path, "ue.h{2}"), H.T[1:2])


def test_a_real_matrix_does_not_hide_a_complex_one_in_a_struct(saved):
    path = saved(ch={"H": H}, pos=H.real)
    with pytest.raises(ValueError, match=r"ch\.H \(4x3\), pos \(4x3\).*name="):
        cl.read_channel(path)
    assert_array_equal(cl.read_channel(path, "ch.H"), H)
    with pytest.raises(ValueError, match=r"no variable 'H'.*ch\.H"):
        cl.read_channel(path, "H")


@pytest.mark.parametrize("matrix", [H, H.real])
def test_a_plain_matrix_is_still_taken_beside_a_struct_of_settings(saved, matrix):
    with pytest.warns(UserWarning, match=r"took H, and not para\.powers"):
        assert_array_equal(cl.read_channel(saved(H=matrix, para={"powers": [1.0, 2]})), matrix)


def test_parts_under_any_names_can_be_joined_and_half_a_pair_is_pointed_out(saved):
    assert_array_equal(cl.read_channel(saved(I=H.real, Q=H.imag), "I+Q"), H)
    with pytest.raises(ValueError, match="one shape"):
        cl.read_channel(saved(I=H.real, Q=H.imag[:2]), "I+Q")
    with pytest.raises(ValueError, match="itself complex"):
        cl.read_channel(saved(A=H, B=H), "A+B")
    with pytest.raises(ValueError, match="several matrices"):
        cl.read_channel(saved(H_re=H.real, H_im=H.imag, W=H))
    with pytest.warns(UserWarning, match=r'name="H_re\+H_im"'):
        cl.read_channel(saved(H_re=H.real, H_im=H.imag), "H_re")


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_axes_are_in_the_order_that_the_owner_sees(saved, order):
    axes = [("drops", "antennas", "users")[axis] for axis in order]
    assert_array_equal(cl.read_channel(saved(H=STACK.transpose(order)[None]), axes=axes), STACK)


@pytest.mark.parametrize(
    ("array", "axes", "expected"),
    [
        (H.T.reshape(1, 3, 1, 1, 4, 1, 1), "users,antennas", H),
        (np.stack([H.real, H.imag], axis=-1), "antennas, users, parts", H),
        (np.stack([STACK.real, STACK.imag]), "parts,drops,antennas,users", STACK),
        (STACK.reshape(2, 3, 4, 3).swapaxes(1, 2), "drops,antennas,drops,users", STACK),
        (STACK[:, :, 0], "drops,antennas", STACK[:, :, :1]),
        (STACK[:1], "drops,antennas,users", STACK[:1]),
    ],
)
def test_axes(array, axes, expected, tmp_path):
    np.save(tmp_path / "a.npy", array)
    assert_array_equal(cl.read_channel(tmp_path / "a.npy", axes=axes), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, '6 x 4 x 3.*guess.*axes="drops,antennas,users"$'),
        ({"axes": "users,antennas"}, "3 axes"),
        ({"axes": "drops,antenna,users"}, "'antenna'"),
        ({"axes": "users,users,drops"}, "users twice.*one antenna"),
        ({"axes": "users,antennas,paths"}, "paths must be summed first"),
        ({"axes": "drops,antennas,parts"}, "length 2"),
        ({"axes": 3}, "must name"),
        ({"axes": "drops,antennas,users", "transpose": True}, "Leave out transpose"),
    ],
)
def test_axes_that_do_not_fit_are_refused(options, message, tmp_path):
    np.save(tmp_path / "a.npy", STACK)
    with pytest.raises(ValueError, match=message):
        cl.read_channel(tmp_path / "a.npy", **options)


def test_a_stack_with_a_spoilt_drop_opens(tmp_path):
    np.save(tmp_path / "a.npy", np.where(np.arange(6)[:, None, None] == 4, np.nan, STACK))
    with pytest.warns(UserWarning, match="1 of its drops, first in drop 4"):
        assert_array_equal(cl.read_channel(tmp_path / "a.npy", axes="drops,antennas,users")[0], H)


def test_matlabs_objects_and_their_workspace_are_passed_over(tmp_path):
    path = tmp_path / "a.mat"
    save_v7(path, H=H)
    append_string(path)
    assert_array_equal(cl.read_channel(path), H)

    # The workspace of function handles is a matrix of bytes with an empty name.
    scipy.io.savemat(path, {"w": np.ones((1, 64), "uint8")})
    path.write_bytes(path.read_bytes().replace(b"\1\0\1\0w\0\0\0", b"\1\0\0\0\0\0\0\0"))
    append_string(path)
    with pytest.raises(ValueError, match="no numeric matrix"):
        cl.read_channel(path)


def octave_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_group("H").attrs["OCTAVE_NEW_FORMAT"] = 1


def encrypted(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("H.npy", "secret")
        archive.filelist[0].flag_bits |= 1


def with_unknown_filter(path):
    with h5py.File(path, "w") as file:
        options = {"chunks": (2, 2), "compression": 32015, "allow_unknown_filter": True}
        file.create_dataset("H", (2, 2), float, **options).id.write_direct_chunk((0, 0), b"data")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(b"Octave-1-L\0\1\0\0\0H"), "binary format.*save -v7"),
        (lambda path: path.write_bytes(gzip.compress(b"# name: H")), "save -z.*save -v7"),
        (lambda path: path.write_bytes(pickle.dumps(H)), "pickle.*np.save"),
        (lambda path: path.write_text(POINTER), "git lfs pull"),
        (lambda path: path.write_text("<!DOCTYPE html>\n<p>\n404"), "web page"),
        (octave_hdf5, "HDF5.*save -v7"),
        (encrypted, "encrypted"),
        (with_unknown_filter, "cannot be read here"),
    ],
)
def test_a_sound_file_of_another_kind_is_not_called_damaged(write, message, tmp_path):
    write(tmp_path / "a.mat")
    with pytest.raises(ValueError, match=message) as caught:
        cl.read_channel(tmp_path / "a.mat")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("error", [MemoryError(), OSError(5, "Input/output error")])
def test_a_failing_machine_is_not_blamed_on_the_file(error, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise error

    save_v7(tmp_path / "a.mat", H=H)
    monkeypatch.setattr(scipy.io, "loadmat", fail)
    with pytest.raises(type(error)):
        cl.read_channel(tmp_path / "a.mat")


@pytest.mark.parametrize("kept", [0.4, 0.7])
def test_a_struct_that_is_cut_short_says_so(saved, kept):
    path = saved(ch={"H": H, "G": STACK})
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="damaged"):
        cl.read_channel(path, "ch.G")


@pytest.mark.parametrize(
    ("shape", "guess"),
    [
        ((40, 2, 8), "drops,users,antennas"),
        ((8, 2, 40), "antennas,users,drops"),
        ((50, 9, 4, 16), "drops,drops,users,antennas"),
    ],
)
def test_the_suggested_axes_fit_the_shape(shape, guess, saved):
    with pytest.raises(ValueError, match=f'guess.*axes="{guess}"'):
        cl.read_channel(saved(H=np.full(shape, 1j)))


def test_a_complex_h_is_taken_beside_real_arrays_and_a_complex_one_is_listed_first(saved):
    settings = {f"a{n}": [1.0, n] for n in range(20)}
    with pytest.warns(UserWarning, match="took H, and not a"):
        assert_array_equal(cl.read_channel(saved(**settings, H=H)), H)
    with pytest.raises(ValueError, match=r"matrices: z \(4x3\), a"):
        cl.read_channel(saved(**settings, z=H))


def test_a_plain_matrix_does_not_hide_one_that_is_called_h(saved):
    with pytest.raises(ValueError, match=r"ch\.H \(4x3\), W"):
        cl.read_channel(saved(W=H, ch={"H": H}))


@pytest.mark.parametrize("kind", ["complex diagonal", "diagonal", "sparse complex"])
def test_a_matrix_that_is_stored_in_a_special_way_is_not_passed_over(kind, tmp_path):
    def saved(full, special):
        save_octave(tmp_path / "a.mat", **{full: H})
        with (tmp_path / "a.mat").open("a") as file:
            file.write(
                f"\n# name: {special}\n# type: {kind} matrix\n# rows: 2\n# columns: 2\n1\n1\n"
            )
        return tmp_path / "a.mat"

    with pytest.raises(ValueError, match=rf"H \(2x2 {kind}\), W \(4x3\)"):
        cl.read_channel(saved("W", "H"))
    with pytest.raises(ValueError, match=r"full\(H\)"):
        cl.read_channel(saved("W", "H"), "H")
    with pytest.warns(UserWarning, match="took H, and not I"):
        assert_array_equal(cl.read_channel(saved("H", "I")), H)


@pytest.mark.parametrize("fields", [("re", "im"), ("real", "imag"), ("Re", "Im")])
def test_hdf5_takes_its_own_paths_and_any_spelling_of_the_two_parts(fields, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/G"], file["run/H"] = 2 * H, H.view([(field, float) for field in fields])
    for name in ("/run/H", "run/H", "run.H"):
        assert_array_equal(cl.read_channel(tmp_path / "a.h5", name), H)


def test_an_oversized_struct_is_not_unpacked_unasked(tmp_path):
    """Its header claims 1.2 GB that are not there, so any attempt to load it would fail."""
    scipy.io.savemat(path := tmp_path / "a.mat", {"big": {"G": STACK}})
    header, element = path.read_bytes()[:128], path.read_bytes()[128:200]
    packed = zlib.compress(struct.pack("<II", 14, 1_200_000_000) + element[8:])
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(ValueError, match=r"big \(1,200,000,000 bytes, not opened"):
        cl.read_channel(path)


def test_a_broken_installation_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    save_v73(tmp_path / "a.mat", H=H)
    (tmp_path / "h5py.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "h5py")
    with pytest.raises(ImportError, match=r"h5py does not load.*pip install -U h5py"):
        cl.read_channel(tmp_path / "a.mat")
