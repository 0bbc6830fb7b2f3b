from ._causes import CLIPPED, SUSPECT, Cause, Kind, UnusableError, in_words, one_of_each_kind
from ._database import transaction
from ._errors import InputError, SourceUnavailableError
from ._event import Catalogue, Event, Polarity, iso_time, plain_text, short_id
from ._files import (
    GZIP_MARK,
    as_list,
    digest,
    expand,
    is_url,
    read_bytes,
    read_text,
    safe_name,
    stamp,
    write_atomic,
)
from ._geodesy import (
    KM_PER_DEGREE,
    GreatCircle,
    azimuthal_gap,
    inside,
    moved,
    path_between,
    wrapped,
)
from ._patterns import ALL, check_names, named_components, unmatched, value_for
from ._version import __version__

__all__ = [
    "ALL",
    "CLIPPED",
    "GZIP_MARK",
    "KM_PER_DEGREE",
    "SUSPECT",
    "Catalogue",
    "Cause",
    "Event",
    "GreatCircle",
    "InputError",
    "Kind",
    "Polarity",
    "SourceUnavailableError",
    "UnusableError",
    "__version__",
    "as_list",
    "azimuthal_gap",
    "check_names",
    "digest",
    "expand",
    "in_words",
    "inside",
    "is_url",
    "iso_time",
    "moved",
    "named_components",
    "one_of_each_kind",
    "path_between",
    "plain_text",
    "read_bytes",
    "read_text",
    "safe_name",
    "short_id",
    "stamp",
    "transaction",
    "unmatched",
    "value_for",
    "wrapped",
    "write_atomic",
]
