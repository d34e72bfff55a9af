"""Europe's bidding areas."""

from datetime import date, datetime, time, tzinfo
from zoneinfo import ZoneInfo

from eaprice.common.frozen import frozen
from eaprice.common.names import folded

AUCTION_ZONE = "Europe/Brussels"


@frozen
class Area:
    name: str
    code: str  # its Energy Identification Code
    zone: str


AREAS = (
    Area("AT", "10YAT-APG------L", "Europe/Vienna"),
    Area("BE", "10YBE----------2", "Europe/Brussels"),
    Area("BG", "10YCA-BULGARIA-R", "Europe/Sofia"),
    Area("CH", "10YCH-SWISSGRIDZ", "Europe/Zurich"),
    Area("CZ", "10YCZ-CEPS-----N", "Europe/Prague"),
    Area("DE-LU", "10Y1001A1001A82H", "Europe/Berlin"),
    Area("DK1", "10YDK-1--------W", "Europe/Copenhagen"),
    Area("DK2", "10YDK-2--------M", "Europe/Copenhagen"),
    Area("EE", "10Y1001A1001A39I", "Europe/Tallinn"),
    Area("ES", "10YES-REE------0", "Europe/Madrid"),
    Area("FI", "10YFI-1--------U", "Europe/Helsinki"),
    Area("FR", "10YFR-RTE------C", "Europe/Paris"),
    Area("GR", "10YGR-HTSO-----Y", "Europe/Athens"),
    Area("HR", "10YHR-HEP------M", "Europe/Zagreb"),
    Area("HU", "10YHU-MAVIR----U", "Europe/Budapest"),
    Area("IE-SEM", "10Y1001A1001A59C", "Europe/Dublin"),
    Area("IT-Calabria", "10Y1001C--00096J", "Europe/Rome"),
    Area("IT-Centre-North", "10Y1001A1001A70O", "Europe/Rome"),
    Area("IT-Centre-South", "10Y1001A1001A71M", "Europe/Rome"),
    Area("IT-North", "10Y1001A1001A73I", "Europe/Rome"),
    Area("IT-Sardinia", "10Y1001A1001A74G", "Europe/Rome"),
    Area("IT-Sicily", "10Y1001A1001A75E", "Europe/Rome"),
    Area("IT-South", "10Y1001A1001A788", "Europe/Rome"),
    Area("LT", "10YLT-1001A0008Q", "Europe/Vilnius"),
    Area("LV", "10YLV-1001A00074", "Europe/Riga"),
    Area("ME", "10YCS-CG-TSO---S", "Europe/Podgorica"),
    Area("MK", "10YMK-MEPSO----8", "Europe/Skopje"),
    Area("NL", "10YNL----------L", "Europe/Amsterdam"),
    Area("NO1", "10YNO-1--------2", "Europe/Oslo"),
    Area("NO2", "10YNO-2--------T", "Europe/Oslo"),
    Area("NO3", "10YNO-3--------J", "Europe/Oslo"),
    Area("NO4", "10YNO-4--------9", "Europe/Oslo"),
    Area("NO5", "10Y1001A1001A48H", "Europe/Oslo"),
    Area("PL", "10YPL-AREA-----S", "Europe/Warsaw"),
    Area("PT", "10YPT-REN------W", "Europe/Lisbon"),
    Area("RO", "10YRO-TEL------P", "Europe/Bucharest"),
    Area("RS", "10YCS-SERBIATSOV", "Europe/Belgrade"),
    Area("SE1", "10Y1001A1001A44P", "Europe/Stockholm"),
    Area("SE2", "10Y1001A1001A45N", "Europe/Stockholm"),
    Area("SE3", "10Y1001A1001A46L", "Europe/Stockholm"),
    Area("SE4", "10Y1001A1001A47J", "Europe/Stockholm"),
    Area("SI", "10YSI-ELES-----O", "Europe/Ljubljana"),
    Area("SK", "10YSK-SEPS-----K", "Europe/Bratislava"),
)
_SHORT_NAMES = {"de": "delu", "lu": "delu", "ie": "iesem"}


def area_named(text: str) -> Area | None:
    """By its name, in any case and with any dashes, or by its code."""
    name = _SHORT_NAMES.get(_bare(text), _bare(text))
    return next((area for area in AREAS if name == _bare(area.name) or text == area.code), None)


def _bare(name: str) -> str:
    return folded(name).replace("-", "")


def ends_after_the_auctions_day(day: date, zone: tzinfo) -> bool:
    """Then the day's last hours are not known on the day before."""
    ours, theirs = (datetime.combine(day, time.max, z) for z in (zone, ZoneInfo(AUCTION_ZONE)))
    return ours > theirs
