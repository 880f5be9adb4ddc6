"""Bidding zones as documents and tables name them."""

from infra.formats.text import fold

HOME = "RO"
ZONE_EICS = {
    HOME: "10YRO-TEL------P",
    "BG": "10YCA-BULGARIA-R",
    "HU": "10YHU-MAVIR----U",
    "RS": "10YCS-SERBIATSOV",
    "MD": "10Y1001A1001A990",
    "UA": "10Y1001C--00003F",
    "CZ": "10YCZ-CEPS-----N",
    "SK": "10YSK-SEPS-----K",
    "GR": "10YGR-HTSO-----Y",
}

_NAMES = {"romania": HOME, "bulgaria": "BG", "hungary": "HU", "ungaria": "HU", "serbia": "RS", "moldova": "MD"}
_ZONES = _NAMES | {fold(written): zone for zone, eic in ZONE_EICS.items() for written in (zone, eic)}


def zone_code(written: str) -> str:
    return _ZONES.get(fold(written), written)
