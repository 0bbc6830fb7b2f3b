"""A review of a batch's output changes nothing public."""

import pytest

import mtinv
from mtinv.desk._run import _result_store
from mtinv.service import publish_review
from mtinv.site import Archive

SITE = {"title": "Red: A&B", "agency": "XX", "url": "https://example.org/mt"}


@pytest.mark.parametrize("is_of_2_0", [False, True])
def test_a_review_by_folder_keeps_the_sites_identity(result, tmp_path, is_of_2_0):
    archive = Archive(tmp_path, mtinv.load_settings(site=SITE))
    archive.add(result.solution, result._records.to_bytes())
    archive.write_lists()
    if is_of_2_0:
        (tmp_path / "site.json").unlink()
    site = _result_store(tmp_path, None).settings.site
    assert {name: getattr(site, name) for name in SITE} == SITE


@pytest.mark.parametrize("output", ["live", "trial"])
def test_only_the_services_own_output_runs_its_hooks(result, tmp_path, output):
    (config := tmp_path / "m.toml").write_text(
        f'[service]\noutput = "live"\nafter_publish = ["touch", "{tmp_path}/told"]'
    )
    (tmp_path / output / "events").mkdir(parents=True)
    publish_review(result, _result_store(tmp_path / output, config).settings)
    assert (tmp_path / "told").exists() == (output == "live")
