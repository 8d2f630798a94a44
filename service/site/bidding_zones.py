"""The zones of the European day-ahead market, named as Energy-Charts names them, with ENTSO-E's code for each."""

import re

EIC_CODES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IT-Calabria": "10Y1001C--00096J",
    "IT-Centre-North": "10Y1001A1001A70O",
    "IT-Centre-South": "10Y1001A1001A71M",
    "IT-North": "10Y1001A1001A73I",
    "IT-Sardinia": "10Y1001A1001A74G",
    "IT-Sicily": "10Y1001A1001A75E",
    "IT-South": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "ME": "10YCS-CG-TSO---S",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}


def is_eic_code(text: str) -> bool:
    return re.fullmatch(r"[0-9]{2}[A-Z][0-9A-Z-]{13}", text) is not None


def zone_name(text: str) -> str:
    """The usual spelling of `de_lu` or `NO-1`. An EIC code stays as it is."""
    if is_eic_code(text):
        return text
    for name in EIC_CODES:
        if _bare(name) == _bare(text):
            return name
    near = [name for name in EIC_CODES if _bare(text)[:2] in name.split("-") or name.startswith(_bare(text)[:2])]
    raise ValueError(f"unknown zone; use one of {', '.join(near or EIC_CODES)}, or for ENTSO-E an EIC code")


def _bare(name: str) -> str:
    return re.sub(r"[-_/ ]", "", name.upper())
