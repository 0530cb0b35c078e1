"""Text matrices as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from unshear import io

NAN = np.nan
MATRIX = [[1.5, -2.25, 300], [0.004, 1234.5, 6]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "a.csv"

    def read(text, saved_as="utf-8", **options):
        path.write_bytes(text.encode(saved_as))
        return io.read(path, **options)

    return read


@given(
    st.integers(0, 10**6),
    st.sampled_from(
        [
            (",", "."),
            (", ", "."),
            (";", ","),
            (";", "."),
            ("\t", ","),
            ("\t", "."),
            ("  ", "."),
            (" ", ","),
        ]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp437"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Höhe in µm", "# Exported 2024-01-02, 12:00", "Run 7\nPixel size: 6.5"]),
    st.sampled_from([None, "c{}", "{}"]),
    st.sampled_from([None, "r{}", "{}"]),
    st.sampled_from(["nan", "NaN", "-nan(ind)", "NA", "#N/A", "n/a", "null", "-", "1.#QNAN", ""]),
)
def test_any_way_of_saving_gives_the_same(
    read, seed, marks, encoding, newline, title, header, index, gap
):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=rng.integers(3, 8, 2)) * 10.0 ** rng.integers(-9, 5)
    matrix[1, 1] = NAN
    delimiter, decimal = marks
    gap = gap or ("NaN" if delimiter.strip(" ") == "" else "")
    rows = [
        [gap if np.isnan(v) else repr(v).replace(".", decimal) for v in row]
        for row in matrix.tolist()
    ]
    if index:
        rows = [[index.format(n), *row] for n, row in enumerate(rows)]
    if header:
        corner = ["" if delimiter.strip(" ") else "row"] * bool(index)
        rows.insert(0, corner + [header.format(n) for n in range(matrix.shape[1])])
    lines = title.splitlines() + [delimiter.join(row) for row in rows]
    assert_array_equal(read(newline.join(lines), encoding), matrix)


@pytest.mark.parametrize(
    "text",
    [
        '"1.5","-2.25","300"\n"4e-3","1,234.5","6"\n',
        '"1,5","-2,25",300\n"0,004","1.234,5",6\n',
        "sep=;\n1,5;\u22122,25;300;\n0,004;1\u00a0234,5;6;\n",
        "Pixel size,6.5,\n,,\na,b,c\n1.5,-2.25,300\n.004,1234.5,6\nEnd of data\n",
        "```\n 1.5D0  -2.25 \t300\n 4D-3 1234.5 6\n```\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*empty row")
def test_other_spellings(read, text):
    assert_array_equal(read(text), MATRIX)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2,3\n4,5,6\n7,8,9", np.arange(1, 10).reshape(3, 3)),
        ("1.125 2.250\n3.375 4.500", [[1.125, 2.25], [3.375, 4.5]]),
        ("#N/A,1.5\n2.5,inf", [[NAN, 1.5], [2.5, np.inf]]),
        ("nan nan\n1 2\nnan nan", [[NAN, NAN], [1, 2], [NAN, NAN]]),
        (",0,1\n0,7,9\n1,4,4", [[7, 9], [4, 4]]),
        ("y/x,.1,.2,.3\n.5,7,9,1\n1,4,4,2\n1.5,0,8,3", [[7, 9, 1], [4, 4, 2], [0, 8, 3]]),
        ("a,b\n-,-\n1.5,2\n4,3", [[1.5, 2], [4, 3]]),
        ("a,b\n-,-\n1.5,-", [[NAN, NAN], [1.5, NAN]]),
        ("a,b,c\n1.5,2,\n4,3,", [[1.5, 2, NAN], [4, 3, NAN]]),
        ("1.5\n2.5", [[1.5], [2.5]]),
    ],
)
def test_what_could_be_mistaken(read, text, expected):
    assert_array_equal(read(text), expected)


def test_empty_rows_are_padding_unless_other_cells_are_empty(read):
    with pytest.warns(UserWarning, match="left out.*--empty missing"):
        assert read("1.5,2\n,\n3,4\n,\n").shape == (2, 2)
    assert read("1.5,2\n,\n3,4\n,\n", empty="missing").shape == (4, 2)
    with pytest.warns(UserWarning, match="read as NaN.*--empty padding"):
        assert read(",,,\n,,1.5,\n,2,3,\n,,,\n").shape == (4, 4)


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        ("1.234;5\n6;7", "--decimal", {"decimal": "comma"}, [[1234, 5], [6, 7]]),
        ("1,234\t5\n6\t7", "--decimal", {"decimal": "comma"}, [[1.234, 5], [6, 7]]),
        ("0,1,2\n7,3,9", "--skip-rows 1", {"skip_rows": 1}, [[7, 3, 9]]),
        ("0,1,2\n7,3,9", "--skip-rows 0", {"skip_rows": 0}, [[0, 1, 2], [7, 3, 9]]),
        ("1,9\n2,4\n3,8", "--skip-columns 1", {"skip_columns": 1}, [[9], [4], [8]]),
        ("2 3\n1.5 2 7\n3 4 1", "--skip-rows", {"skip_rows": 1}, [[1.5, 2, 7], [3, 4, 1]]),
        (
            "1,05,2,5\n3,5,4,5",
            "--delimiter comma",
            {"delimiter": ","},
            [[1, 5, 2, 5], [3, 5, 4, 5]],
        ),
        (
            "x,y,z\n0,0,1.5\n0,1,2.5",
            "--skip-columns 0",
            {"skip_columns": 0},
            [[0, 0, 1.5], [0, 1, 2.5]],
        ),
    ],
)
def test_doubt_names_the_flag_that_settles_it(read, text, flag, options, expected):
    with pytest.raises(ValueError, match=flag):
        read(text)
    assert_array_equal(read(text, **options), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("just words", "no line is a row of numbers"),
        ("about 1.5,2,3\n4,5.5,6\n7,8,1", r"line 1: 'about 1.5' is not a number"),
        ("1.5,2,3\n4,5.5,6\n7,x,1", "line 3: 'x' is not a number"),
        ("1.5,2,3\n4,1_0,6", "'1_0' is not a number"),
        ("1.5,2,3\n4,5.5,6\n7,8", "line 3 has 2 cells"),
        ("1.5;2\n3,5;4.25", "'3,5' is not a number with '.'"),
    ],
)
def test_never_a_silent_misread(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
