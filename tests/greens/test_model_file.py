import pytest

from greens import GreensError, read_model

LAYERS = (
    (2.5, 5.0, 2.9, 2.5, 200, 100),
    (28, 6.3, 3.6, 2.8, 600, 300),
    (0, 8.0, 4.5, 3.3, 900, 400),
)
PLAIN = "2.5 5.0 2.9 2.5 200 100\n28 6.3 3.6 2.8 600 300\n0 8.0 4.5 3.3 900 400\n"
MODEL96 = (
    "MODEL.01\nTest 3\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\n"
    "LINE09\nLINE10\nLINE11\n"
    " H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS\n"
    + PLAIN.replace("\n", " 0 0 1 1\n")
)
SAME = {
    "plain": PLAIN,
    "comments": "# Vp and Vs by depth, after nobody\n\n"
    f"{PLAIN.replace('100', '100 # sediments')}\n",
    "commas": "h,vp,vs,rho,qp,qs\n" + PLAIN.replace(" ", ","),
    "spreadsheet": "Mi modelo;;;;;\nEspesor (km);Vp (km/s);Vs (km/s);Densidad;Qp;Qs\n"
    + PLAIN.replace(" ", ";").replace(".", ",")
    + ";;;;;\n",
    "decimal commas": PLAIN.replace(".", ","),
    "any order, by top": "# Qs VS top_km VP Qp density\n100 2.9 0 5 200 2.5\n300 3.6 "
    "2.5 6.3 600 2.8\n400 4.5 30.5 8 900 3.3",
    "SI": "2500 5000 2900 2500 200 100\n28000 6300 3600 2800 600 300\n0 8000 4500 3300 900 400",
    "km with m/s": "2.5 5000 2900 2500 200 100\n28 6300 3600 2800 600 300\n0 8000 4500 "
    "3300 900 400",
    "model96": MODEL96,
    "fk": "2.5 2.9 5.0 2.5 100 200\n28 3.6 6.3 2.8 300 600\n0 4.5 8.0 3.3 400 900",
    "Qs first": "thickness P-wave S-wave rho Qs Qp\n2.5 5 2.9 2.5 100 200\n28 6.3 3.6 2.8 300 600\n"
    "inf 8 4.5 3.3 400 900",
    "bottoms": "depth_bottom vp vs rho qp qs\n"
    + PLAIN.replace("28", "30.5").replace("\n0", "\n99"),
    "1/Q": MODEL96.replace("200 100", "0.5E-02 0.1E-01"),
    "thick last line": PLAIN.replace("\n0 ", "\n999 "),
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "m.txt").write_bytes(text.encode(encoding))
        return read_model(tmp_path / "m.txt")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_model(read, form, encoding):
    assert read(SAME[form].replace("\n", "\r\n"), encoding).layers == LAYERS


def test_what_is_filled_in_or_converted_is_said(read):
    model = read("30 6.1 3.5\n0 8.0 4.5")
    assert [layer[3:] for layer in model.layers] == [(2.74, 600, 300), (3.29, 600, 300)]
    assert "Nafe-Drake" in model.notes[0] and "Qs 300" in model.notes[1]
    assert "m/s" in read(SAME["SI"]).notes[0]
    assert read("h vp vs qs\n0 6 3.5 150").layers[0][4:] == (300, 150)
    assert read("thickness,vp,vp/vs\n0,6,1.5").layers[0][:3] == (0, 6, 4)
    assert read("0 3.5 6 150").layers[0] == (0, 6, 3.5, 2.72, 300, 150)
    assert read(MODEL96.replace("200 100", "0.0 0.0")).layers[0][4:] == (1e5, 1e5)
    assert "not read: ETAP" in read(MODEL96.replace("0 0 1 1", "0.3 0 1 1")).notes[0]
    assert read(MODEL96).notes == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("6.3 3.6", "3.6 6.3"), "line 2: Vs 6.3 is not below Vp"),
        (PLAIN.replace("28", "-28"), "line 2: the thickness -28 km is negative"),
        ("1 5 3 2.5 99 99\n3 1.5 0 1 99 99\n" + PLAIN, "line 2: Vs is 0, but water can only"),
        ("3 4 0 1 99 99\n" + PLAIN, "line 1: Vs is 0, but Vp 4 km/s is not that of water"),
        (PLAIN.replace("3.6", "3.b"), "line 2: vs '3.b' is not a number"),
        (PLAIN.replace("2.8 600 300", "2.8"), "line 2: 4 columns"),
        ("0 5 2.9\n3 6.3 3.6\n30 8 4.5", "line 1.*top depths"),
        ("depth vp vs\n0 5 2.9\n9 6 3.5\n8 7 4", "line 4: top depths must increase"),
        (MODEL96.replace("FLAT", "SPHERICAL"), "line 5: only FLAT EARTH"),
        ("100 2000 900\n0 6000 3500", "could be m or km"),
        ("1 6 3.5\n" * 600, "more than 500 layers"),
        ("10 6.0 1.73\n0 8.0 1.78", "could be Vs or Vp/Vs"),
        ("km v1 vs\n10 6.0 3.5\n0 8.0 4.5", "line 1: the heading 'km v1 vs' is not understood"),
        ("30 6.1 2.7 3.5\n0 8 3.3 4.5", "line 2: no rock has a density of 4.5"),
        ("30 6.1 3.5 600\n0 8 4.5 600", "line 1: no rock has a density of 0.6"),
        ("h vp vs\n30 6.1 1.73\n0 8 1.78", "line 2: no rock has Vp 6.1 with Vs 1.73"),
        ("", "no layers"),
    ],
)
def test_a_bad_model_is_refused_with_its_line(read, text, message):
    with pytest.raises(GreensError, match=f"m.txt.*{message}"):
        read(text)
