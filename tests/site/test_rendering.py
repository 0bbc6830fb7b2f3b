"""Rendering a site again, in several processes."""

import os
import shutil
from dataclasses import replace

import pytest

import mtinv
from mtinv.base import ReasonCode
from mtinv.site import _processes
from mtinv.site._archive import Archive


@pytest.fixture
def archive(tmp_path, clean, monkeypatch):
    monkeypatch.setattr(_processes, "_LEAST_ITEMS_EACH", 1)
    archive = Archive(tmp_path, mtinv.load_settings())
    for name in "abcd":
        archive.add(clean.model_copy(update={"event": replace(clean.event, id=name)}), b"records")
    archive.write_lists()
    return archive


def public_files(archive):
    return {path: path.read_bytes() for path in archive.site.folder.rglob("*") if path.is_file()}


def test_processes_give_the_same_site_and_name_a_damaged_event(archive):
    before = public_files(archive)
    for name in "abc":
        shutil.rmtree(archive.site.event_folder(name))
    (archive.folder("d") / "versions" / "1" / "solution.json").write_text("{")
    (problem,) = archive.recover(everything=True, processes=2)
    assert "not valid JSON" in problem and public_files(archive) == before


def test_a_withdrawal_during_the_rendering_stands(archive, clean, monkeypatch):
    def withdrawing(*arguments):
        renderings = list(_processes.made_ahead(*arguments))
        assert all(renderings)
        archive.withdraw(replace(clean.event, id="c", deleted=True), ReasonCode.DELETED())
        return renderings

    monkeypatch.setattr("mtinv.site._archive.made_ahead", withdrawing)
    archive.recover(everything=True, processes=2)
    public = archive.site.event_folder("c")
    assert "Solution withdrawn" in (public / "index.en.html").read_text("utf-8")
    assert not (public / "solution.xml").exists()


def test_what_a_dead_process_leaves_goes_back_to_the_caller():
    assert list(_processes.made_ahead(os._exit, [1] * 50, 2)) == [None] * 50
