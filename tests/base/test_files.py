from mtinv.base import write_if_changed


def test_a_file_is_replaced_only_if_its_content_differs(tmp_path):
    path = tmp_path / "new" / "page.html"
    write_if_changed(path, "Almería")
    first = path.stat().st_ino

    write_if_changed(path, "Almería".encode())
    assert path.stat().st_ino == first

    write_if_changed(path, "Almerío")  # of the same size
    assert path.read_text("utf-8") == "Almerío"
