import numpy as np
import pytest
from matlab import MATLAB_SAVERS, cell

import capalib as cl
from capalib.files import _table

POSITIONS = [[-2.5, 1.25, 18], [3, -0.5, 22.75]]
CLEAN = "x,y,z\n-2.5,1.25,18\n3,-0.5,22.75\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "users.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cl.read_users(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "## type: survey\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Users at 2.4 GHz, x, y, z\n\n,,\n" + CLEAN.replace("18\n", "18,,\n\n,,\n"),
        ("Étude n° 3\n" + CLEAN).encode("cp1252"),
        "Scenario 3\n-2.5,1.25,18\n3,-0.5,22.75",
        "  -2.5000000e+00   1.2500000e+00   1.8000000e+01\n   3.0   -5.0D-01\t22.75\n",
        "Z (m),X [m],y / m\n18,-2.5,1.25\n22.75,3,-0.5\n",
        "z (m) x (cm) y (mm)\n18 -250 1250\n22.75 300 -500\n",
        "PosX,pos_y,z in m\n-2.5,1.25,18\n3,-0.5,22.75\n",
        "x,y,z\ncm,cm,m\n-250,125,18\n300,-50,22.75\n",
        "# z y x\n18 1.25 -2.5\n% a remark\n22.75 -0.5 3\n",
        ",x,y,z\n0,-2.5,1.25,18\n1,3,-0.5,22.75\n",
        "#,x,y,z\n7,-2.5,1.25,18\n9,3,-0.5,22.75\n",
        ",0,1,2\n0,-2.5,1.25,18\n1,3,-0.5,22.75\n",
        "1,-2.5,1.25,18,1\n2,3,-0.5,22.75,1\n",
        ",0,1,2\n3,-2.5,1.25,18\n7,3,-0.5,22.75\n",
        '"","V1","V2","V3"\n"2",-2.5,1.25,18\n"5",3,-0.5,22.75\n',
        '"V1" "V2" "V3"\n"2" -2.5 1.25 18\n"5" 3 -0.5 22.75\n',
        "% x y z\n% [mm] [mm] [mm]\n-2500 1250 18000\n3000 -500 22750\n",
        "x,y,z\n# cm,cm,cm\n-250,125,1800\n300,-50,2275\n",
        "x y z\n# to do\n-2.5 1.25 18\n3 -0.5 22.75\n",
        "1.0e+00 -2.5 1.25 18 1\n2.0e+00 3 -0.5 22.75 1\n",
        CLEAN.replace("x,y,z", "x_k,y_k,z_k"),
        CLEAN.replace("x,y,z", "rx_x,rx_y,rx_z"),
        CLEAN.replace("x,y,z", "<RxX(m)>,<RxY(m)>,<RxZ(m)>"),
        "ue_id,ue_x_true_cm,ue_y_true_cm,ue_z_true_m\n0,-250,125,18\n1,300,-50,22.75\n",
        *(
            CLEAN.replace("x,y,z", title)
            for title in ("MATLAB export", "2026 site survey", "18.12.2026 Messung", "mm-wave test")
        ),
        "Var1,Var2,Var3\n-2.5,1.25,18\n3,-0.5,22.75\n",
        '"x","y","z"\n"-2,5","1,25","18"\n"3","-0,5","22,75"\n',
    ],
)
def test_every_layout_gives_the_same_users(read, content, recwarn):
    users = read(content)
    np.testing.assert_allclose(users.positions, POSITIONS)
    assert users.weights.tolist() == [1, 1] and users.names == ["1", "2"] and not recwarn


@pytest.mark.parametrize(
    "content",
    [
        "Weight,x,y,z,Name\n2,-2.5,1.25,18,Zoë B\n0.5,3,-0.5,22.75,=A1\n",
        "user;x;y;z;w\nZoë B;-2,5;1,25;18;2\n=A1;3;-0,5;22,75;0,5\n",
        '-2.5 1.25 18 2 "Zoë B"\n3 -0.5 22.75 0.5 =A1\n',
        "Zoë B,-2.5,1.25,18,2\n=A1,3,-0.5,22.75,0.5\n",
    ],
)
def test_weights_and_names(read, content):
    users = read(content)
    np.testing.assert_allclose(users.positions, POSITIONS)
    assert users.weights.tolist() == [2, 0.5] and users.names == ["Zoë B", "=A1"]


def test_a_name_may_start_like_a_comment_or_be_missing(read):
    assert read("name,x,y,z\n#1,0,0,20\n,1,1,20\n").names == ["#1", "2"]
    assert read("x,y,z,name\n0,0,20,\n1,1,20,b\n").names == ["1", "b"]


def test_a_name_keeps_its_joiners_and_loses_control_characters(read):
    assert read("x,y,z,name\n0,0,20,a\u200cb\x1bc\n").names == ["a\u200cb c"]


def test_a_guessed_code_page_is_said_and_can_be_set(read):
    content = "x,y,z,name\n0,0,20,用户\n".encode("gbk")
    with pytest.warns(UserWarning, match="line 2.*cp1252"):
        assert read(content).positions.tolist() == [[0, 0, 20]]
    assert read(content, encoding="gbk").names == ["用户"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,z,est_x,est_y,est_z\n0,0,20,1,1,21\n", "est_[xyz]"),
        ("x,y,z,wieght\n0,0,20,3\n", "wieght"),
        ("x,y,z\n0,0,20\n#1,1,20\n", "line 3.*comment"),
        ("name,x,y,z\na,0,0,20\n# b,1,1,20\n", "line 3.*comment"),
    ],
)
def test_what_is_left_out_is_said(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert read(content).positions.tolist() == [[0, 0, 20]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("101,-3,1,18\n102,2,1,20\n", "line 1.*may be an index"),
        ("-3,2,4.5\n0.5,1,-4\n18,20,25\n", "line 1.*look like axes"),
        ("-3,2,4.5,1\n0.5,1,-4,2\n18,20,25,16\n", "line 1.*look like axes"),
        ("cm cm cm\n-300 50 1800\n", "line 1.*cm.*read as metres"),
        ("All in millimetres\nx,y,z\n-3000,500,18000\n", "line 1.*read as metres"),
        ("name,x,y,z\na,5,2,20\na,3,1,18\n", "line 3.*'a' is also on line 2"),
        ("name,x,y,z\na,5,2,20\nb,3,1,18\nTotaal,8,3,38\n", "line 4.*sum of those above"),
    ],
)
def test_a_likelier_reading_is_pointed_out(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


def test_a_comma_that_may_mark_thousands_needs_the_option(read):
    with pytest.raises(ValueError, match=r"line 1.*1,250"):
        read("1,250\t0\t20\n")
    assert read("1,250\t0\t20\n", decimal=",").positions.tolist() == [[1.25, 0, 20]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y,z\n", "no rows of numbers|no users"),
        ("x,y,z\n1,,20\n", "line 2: column 2 has an empty cell"),
        ("x,y,z\n1,NaN,20\n", "line 2: column 2 is NaN"),
        ("x,y,z\n1,1e999,20\n", "line 2.*finite"),
        ("x,y,z\n1,2,20\n#N/A,2,20\n", "line 3.*#N/A"),
        ("x,y,z\n1,5,2,5,20\n", "line 2.*decimal comma"),
        ("x;y;z\n1,5;1.250;20\n", "line 2.*mixes"),
        ("5,2,2O\n3,4,20\n", "line 1.*'2O'"),
        ("5,2,20 m\n3,4,20 m\n", "line 1"),
        ("5,2\n3,4,20\n", "line 2: expected 2"),
        ("x,y,z,name\n1,2,20,a\n1,2,20,Total\n", "line 3.*totals"),
        ("x (ft),y,z\n1,2,20\n", "line 1.*unit"),
        ("x,y,z,weight (dB)\n1,2,20,3\n", "line 1.*dB"),
        ("x,y,z,x\n1,2,20,3\n", "two columns for x"),
        ("x,y,z,weight\n1,2,20,-1\n", "line 2.*negative"),
        ("range,y,x\n20,1,2\n", "line 1.*does not name"),
        ("1,2,3,20\n2,4,5,20\n", "line 1.*index or x"),
        ("0,1,2\n0.5,1,20.5\n", "line 1.*pandas"),
        ("5,1,20\nx,y,z\n3,4,20\n", "line 2.*after rows"),
        ("0,1,2\n-4,1,18\n", "line 1.*pandas"),
        ("x,y,z (cm)\n-400,100,1800\n", "only some"),
        ("name;x;y;z\na;5;2;20\nSumme;5;2;20\n", "line 3.*totals"),
        ("x (mm);y (mm);z (mm)\n-400;100;18.000\n", "line 2.*thousands"),
        ("x,-4,3.5,2\ny,1,2,3\nz,18,20,22\n", "in columns"),
        ("1.000e+00,-3,0.5,18\n2.000e+00,2,1,20\n", "line 1.*index or x"),
        ("id,name,x,y,z\n1,a,-3,1,18\n,Total,-3,1,18\n", "line 3.*totals"),
        ("range azimuth elevation\n18 30 5\n", "line 1.*does not name"),
        ("# latitude,longitude,height\n51,7,20\n", "line 1.*does not name"),
        ("1+2i,1,1\n", "read_channel"),
        (b"PK\5\6" + bytes(18), "save it as CSV"),
        (b"\xd0\xcf\x11\xe0\0\0sheet", "not a text table"),
        ("5,0,20\n" * 513, "line 513.*limit is 512"),
        ("tx_x,tx_y,tx_z,rx_x,rx_y,rx_z\n0,0,1,5,0,20\n", "does not name"),
        ("rx_x_ft,rx_y_ft,rx_z_ft\n5,0,20\n", "does not name|unit"),
    ],
)
def test_doubt_is_an_error_that_names_the_line_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(65_000_000)
    with pytest.raises(ValueError, match="limit of 64 MB"):
        cl.read_users(tmp_path / "big.csv")


def test_a_long_table_is_refused_without_splitting_the_rest(read, monkeypatch):
    split, cells = [], _table._cells
    monkeypatch.setattr(_table, "_cells", lambda *line: split.append(line) or cells(*line))
    with pytest.raises(ValueError, match=r"line 514.*limit is 512"):
        read("x,y,z\n" + "5,0,20\n" * 200_000)
    assert len(split) < 2000
    assert len(read("A title\nx,y,z\n" + "5,0,20\n# note\n" * 512).names) == 512


def test_an_index_with_no_heading_is_taken_for_one(read):
    with pytest.warns(UserWarning, match="taken for an index"):
        users = read("# <X(m)> <Y(m)> <Z(m)>\n1 -2.5 1.25 18\n2 3 -0.5 22.75\n")
    assert users.positions.tolist() == POSITIONS


@pytest.mark.filterwarnings("ignore:.*ignored")
@pytest.mark.parametrize("user", ["ue1", "7"])
def test_a_trace_is_refused_by_its_repeated_identifier(read, user):
    with pytest.raises(ValueError, match=f"line 3: ue_id '{user}' is also on line 2"):
        read(f"time_s,ue_id,x,y,z\n0,{user},-4,1,18\n1,{user},-4.1,1,18\n")


@pytest.mark.parametrize("save", MATLAB_SAVERS.values(), ids=MATLAB_SAVERS)
@pytest.mark.parametrize("array", [POSITIONS, np.transpose(POSITIONS), [POSITIONS]])
def test_positions_from_a_matlab_file(save, array, tmp_path, recwarn):
    save(tmp_path / "a.mat", site={"pos": np.array(array)}, power=1.0)
    assert cl.read_users(tmp_path / "a.mat").positions.tolist() == POSITIONS and not recwarn


@pytest.mark.parametrize("save", MATLAB_SAVERS.values(), ids=MATLAB_SAVERS)
def test_a_cell_for_each_of_three_users_is_not_transposed(save, tmp_path):
    three = [[10, 1, 5], [3, 12, 6], [1, 2, 4]]
    save(tmp_path / "a.mat", ue={"pos": cell(*np.array(three, float))})
    assert cl.read_users(tmp_path / "a.mat").positions.tolist() == three


def test_positions_from_an_array_keep_weights_and_say_what_is_doubtful(tmp_path):
    def read(array):
        np.save(tmp_path / "a.npy", array)
        return cl.read_users(tmp_path / "a.npy")

    four = [*POSITIONS, [1, 1, 20], [2, 0, 25]]
    assert read(np.column_stack([POSITIONS, [2, 3]])).weights.tolist() == [2, 3]
    assert read(POSITIONS[0]).positions.tolist() == POSITIONS[:1]
    with pytest.warns(UserWarning, match="four users, one to a column"):
        assert read(np.transpose(four)).positions.tolist() == four
    with pytest.warns(UserWarning, match="three users with weights"):
        assert read(np.column_stack([four[:3], [1, 1, 2]])).positions.tolist() == four[:3]
    with pytest.warns(UserWarning, match="may be an index"):
        read(np.column_stack([[1, 2, 3, 4], four]))
    with pytest.warns(UserWarning, match="look like axes"):
        read(np.transpose(four[:3]))
    for wrong, message in [
        (1j * np.ones((4, 3)), "read_channel"),
        (np.ones((600, 3)), "is 512"),
        (np.ones((6, 4, 3)), "one layout is read at a time"),
        (np.ones((4, 2)), "z is missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(wrong)
