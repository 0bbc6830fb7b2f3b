"""One earthquake, laid out as people and programs do. It is read right, or refused by name."""

from datetime import UTC, datetime
from pathlib import Path

import obspy
import pytest

import mtinv

TIME = datetime(2018, 8, 21, 0, 28, 57, tzinfo=UTC)
ISO = "2018-08-21T00:28:57"
PLACE = "42.7,-7.7,11,3.5"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "e.txt").write_text(text.replace("//", "\n"), "utf-8")
        return mtinv.read_event(tmp_path / "e.txt")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Date Time Lat Lon Depth Mag//2018-08-21 00:28:57 42.7 -7.7 11 3.5",
        "Date Time (UTC) Lat Lon Depth (km) Mag//2018-08-21 00:28:57 42.7 -7.7 11 3.5",
        "Date        Time (UTC)  Lat   Lon   Depth km  Mag  Place//"
        "----------  ----------  ----  ----  --------  ---  -----//"
        "2018-08-21  00:28:57    42.7  -7.7      11.0  3.5  Monforte de Lemos",
        "Origin time          Lat     Lon    Focal depth  Mag//"
        "2018-08-21 00:28:57  42.7 N  7.7 W           11  3.5",
        f"time,lat,lon,depth,Magnitude (Mw)//{ISO},{PLACE}",
        f"time,lat,lng,depth_meters,M//{ISO},42.7,-7.7,11000,3.5",
        f"time,lat,lon,depth,mag//UTC,deg,deg,m,//{ISO},42.7,-7.7,11000,3.5",
        f"time,lat,lon,depth_km,mag//,-,-,km,-//{ISO},{PLACE}",
        f"time,lat,NS,lon,EW,depth,mag//{ISO},42.7,N,7.7,W,11,3.5",
        f"time,lat,,lon,,depth,mag//{ISO},42.7,N,7.7,O,11 km,3.5 mbLg",
        f"time,Lat (°N),Lon (°W),depth,mag//{ISO},42.7,7.7,11,3.5",
        f"time,Lat (º),Lon (º),depth,mag//{ISO},{PLACE}",
        f"time;Latitud Norte;Longitud Oeste;Profundidad (m);Magnitud//{ISO};42,7;7,7;11000;3,5",
        f"time;lat;lon;depth;mag//{ISO};42°42'N;7° 42' 00\" O;11;3.5",
        f"Fecha,Hora UTC,Hora Local(*),lat,lon,prof,mag//21/08/2018,00:28:57,02:28:57,{PLACE}",
        f"Fecha,Hora,Hora UTC,lat,lon,prof,mag//20/08/2018,19:28:57,00:28:57,{PLACE}",
        "Fecha,Hora,lat,lon,prof,mag,Fecha UTC,Hora UTC//"
        f"2018-08-20,19:28:57,{PLACE},2018-08-21,00:28:57",
        f"time,timezone,lat,lon,depth,mag//2018-08-21 02:28:57,+02:00,{PLACE}",
        f"year,month,day,hour,minute,second,lat,lon,depth,mag//2018,8,21,0,28,57.0,{PLACE}",
        f"Año,Mes,Día,Hora,Min,Seg,lat,lon,depth,mag//2018,ago,21,0,28,57,{PLACE}",
        f"Date,lat,lon,depth,mag//43333.02010417,{PLACE}",
        f"Fecha,Hora,lat,lon,depth,mag//43333,0.02010417,{PLACE}",
        *(
            f'time,lat,lon,depth,mag//"{date} 00:28:57",{PLACE}'
            for date in (
                "21 Aug 2018",
                "August 21st, 2018",
                "Tue, 21 Aug 2018",
                "21-ago-2018",
                "21AUG2018",
                "martes, 21 de agosto de 2018 a las",
                "2018-Aug-21",
            )
        ),
    ],
)
def test_read_right(read, text):
    event = read(text)
    assert abs((event.time - TIME).total_seconds()) < 0.01 and event.notes == ()
    assert (*event.epicentre, event.depth_km, event.magnitude) == pytest.approx(
        (42.7, -7.7, 11, 3.5)
    )


def test_a_blank_cell_shifts_nothing_and_an_unread_column_is_named(read):
    event = read(
        "Date        Time      Lat   Lon   Depth  Mag  RMS  Place//"
        "2018-08-21  00:28:57  42.7  -7.7         3.5  0.4  Near Lugo"
    )
    assert (event.depth_km, event.magnitude, event.place) == (None, 3.5, "Near Lugo")
    assert event.notes == ("These columns were not read: 'RMS'.",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date Time Lat Lon Depth Mag RMS//2018-08-21 00:28:57 42.7 -7.7 3.5 0.4", "6 words under"),
        (f"time\tlat\tlon\tdepth\t\tmag//{ISO}\t42.7\t-7.7\t11\t3.5", "under no heading"),
        (f"Fecha,Hora local,lat,lon,prof,mag//21/08/2018,02:28:57,{PLACE}", "is local time"),
        (f"Date,Time (CEST),lat,lon,depth,mag//2018-08-21,02:28:57,{PLACE}", "Time .CEST"),
        (f"time,tz,lat,lon,depth,mag//{ISO},Europe/Madrid,{PLACE}", "Europe/Madrid"),
        (f"time,lat,Lon (W),depth,mag//{ISO},{PLACE}", "may cancel"),
        (f"time,lat,lat_min,lon,lon_min//{ISO},42,42,-7,42", "decimal degrees"),
        (f"time,lat,lon//{ISO},42.7 E,7.7 N", "not a number"),
        (f"time,lat,lon,depth,mag//43333.02010417,{PLACE}", "not a date"),
        (f"date,lat,lon,depth,mag//43333.02,{PLACE}", "too few decimals"),
        (f"date,lat,lon,depth,mag//99351.02010417,{PLACE}", "in the year 2172"),
        (f"time,lat,lon,depth,mag//21 Foo 2018 00:28:57,{PLACE}", "not a month"),
        ("time,lat,lon,depth" + f"//{ISO},42,-7,9000" * 2 + f"//{ISO},42,-7,500", "depth_m"),
        ("Dear colleague,//the earthquake was felt.", "nor is it QuakeML"),
    ],
)
def test_refused(read, text, words):
    with pytest.raises(mtinv.InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("nlloc/tests/data/nlloc.hyp", ("20060715172120", 51.657659, 1.43359)),
        ("nordic/tests/data/01-0411-15L.S201309", ("20130901041115", -43.34, 8.5)),
        ("iaspei/tests/data/19670130012028.isf", ("840268", 41.09, 11)),
        ("ndk/tests/data/C200604092050A.ndk", ("C200604092050A", -20.45, 34.6)),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_formats_of_locators_give_their_hypocentre(tmp_path, name, expected, encoding):
    if not (path := Path(obspy.__file__).parent / "io" / name).exists():
        pytest.skip("this ObsPy was installed without its sample files")
    (tmp_path / "e").write_bytes(path.read_text("latin-1").replace("\n", "\r\n").encode(encoding))
    event = mtinv.read_event(tmp_path / "e")
    assert (event.id, event.latitude, event.depth_km) == expected
