import io
from dataclasses import replace
from datetime import timedelta

import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth

import mtinv
from mtinv.base import destination_point
from mtinv.formats import downloads
from tests.support.helpers import perfect_records

TENSOR = mtinv.MomentTensor.from_plane(40, 75, 20, 1e15)
NEAR = tuple((47 * i, 20 + 12 * i) for i in range(8))


@pytest.fixture(scope="module")
def misplaced():
    """The truth, and the result from a location 10 km and 2 s off."""
    truth, stream, inventory = perfect_records(TENSOR, 8, NEAR)
    latitude, longitude = destination_point(truth.epicentre, 120, 10)
    time = truth.time - timedelta(seconds=2)
    event = replace(truth, latitude=latitude, longitude=longitude, time=time)
    return truth, mtinv.invert(event, stream, inventory)


def km_from(truth, point):
    return gps2dist_azimuth(*truth.epicentre, point.latitude, point.longitude)[0] / 1000


def test_near_stations_move_a_poor_location_and_keep_the_mechanism(misplaced):
    truth, result = misplaced
    solution, centroid = result.solution, result.solution.centroid
    assert solution.status == "valid" and mtinv.kagan_angle(solution.tensor, TENSOR) < 3
    assert km_from(truth, centroid) < 2 and centroid.delay_s == pytest.approx(2, abs=0.6)
    assert not centroid.position_fixed and not centroid.time_fixed
    held = mtinv.rerun(result, centroid_km=(0, 0)).solution
    assert held.centroid.position_fixed and km_from(truth, held.centroid) == pytest.approx(
        10, abs=0.1
    )
    assert held.variance_reduction < solution.variance_reduction - 5


@pytest.mark.parametrize(
    ("name", "form"), [("solution.xml", "QUAKEML"), ("CMTSOLUTION", "CMTSOLUTION")]
)
def test_the_downloads_have_the_centroid_beside_the_locators_origin(misplaced, name, form):
    truth, result = misplaced
    solution = result.solution
    (event,) = obspy.read_events(io.BytesIO(downloads(solution)[name].encode()), format=form)
    origins = {origin.origin_type: origin for origin in event.origins}
    assert km_from(truth, origins["centroid"]) < 2 < 9.9 < km_from(truth, origins["hypocenter"])
    late_s = origins["centroid"].time - origins["hypocenter"].time
    assert late_s == pytest.approx(solution.centroid.delay_s + solution.half_duration_s, abs=0.01)


def test_a_location_that_the_data_do_not_dispute_stays():
    truth, stream, inventory = perfect_records(TENSOR, 8, NEAR)
    centroid = mtinv.invert(truth, stream, inventory).solution.centroid
    assert (centroid.latitude, centroid.longitude, centroid.delay_s) == (*truth.epicentre, 0)
