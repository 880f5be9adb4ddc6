"""A table of each kind to fill in, with made-up rows that show the form."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from infra.formats.numbers import PLAIN
from infra.formats.out.tables import Cell, Table, as_csv, as_xlsx

_DAY = date(2026, 5, 4)
_TITLES = {
    "afrr_band_mw": "Bandă aFRR [MW]",
    "afrr_down_mw": "aFRR reducere [MW]",
    "afrr_up_mw": "aFRR creștere [MW]",
    "approved": "Aprobat",
    "brp": "PRE",
    "closes": "Închidere",
    "code": "Cod",
    "conditions": "Condiții",
    "currency": "Monedă",
    "day": "Ziua de livrare",
    "direct": "Activare directă",
    "direction": "Sens",
    "eic": "Cod EIC",
    "exclusive": "Grup exclusiv",
    "fcr_down_mw": "FCR reducere [MW]",
    "fcr_up_mw": "FCR creștere [MW]",
    "from_zone": "Din zona",
    "guarantee": "Garanție [lei]",
    "hour": "Ora",
    "id": "Identificator",
    "indivisible": "Indivizibilă",
    "interval": "Interval",
    "intervals": "Intervale",
    "kind": "Tip unitate",
    "link": "Legătură tehnică",
    "max_mw": "Putere maximă [MW]",
    "mfrr_down_mw": "mFRR reducere [MW]",
    "mfrr_up_mw": "mFRR creștere [MW]",
    "min_mw": "Putere minimă [MW]",
    "min_ratio": "Raport minim",
    "multipart": "Grup multipart",
    "mw": "Putere [MW]",
    "mwh": "Energie [MWh]",
    "name": "Denumire",
    "overshoot": "Depășire",
    "parent": "Bloc părinte",
    "participant": "Participant",
    "point": "Punct de măsură",
    "price [EUR/MWh]": "Preț [EUR/MWh]",
    "price [lei/MW/h]": "Preț [lei/MW/h]",
    "price [lei/MWh]": "Preț [lei/MWh]",
    "price": "Preț",
    "price_limit [lei/MWh]": "Preț limită [lei/MWh]",
    "priority": "Prioritate",
    "product": "Produs",
    "products": "Produse",
    "ramp_mw_per_min": "Rampă [MW/min]",
    "roles": "Roluri",
    "rr_down_mw": "RR reducere [MW]",
    "rr_up_mw": "RR creștere [MW]",
    "side": "Tip ofertă",
    "tender": "Licitație",
    "to_zone": "Spre zona",
    "unit": "Unitate",
    "zone": "Zonă",
}
_WORDS = {
    "up": "creștere",
    "down": "reducere",
    "buy": "cumpărare",
    "sell": "vânzare",
    "false": "nu",
    "true": "da",
    "both": "ambele",
}


class _Example(NamedTuple):
    header: str
    rows: tuple[str, ...]


_EXAMPLES = {
    "participants": _Example("code,name,roles,guarantee,eic", ("ALFA,Alfa Energie,bsp brp dayahead capacity,,",)),
    "units": _Example(
        "code,participant,brp,kind,min_mw,max_mw,products,ramp_mw_per_min,afrr_band_mw,priority,eic,"
        "fcr_up_mw,fcr_down_mw,afrr_up_mw,afrr_down_mw,mfrr_up_mw,mfrr_down_mw,rr_up_mw,rr_down_mw",
        ("ALFA-1,ALFA,ALFA,generator,0,120.5,afrr mfrr rr,10,20,other,,,,20,20,100,100,,",),
    ),
    "metering-points": _Example("code,brp,unit,eic", ("ALFA-1-M,ALFA,ALFA-1,", "ALFA-CITY,ALFA,,")),
    "availability": _Example("unit,day,interval,min_mw,max_mw", ("ALFA-1,DAY,1,0,120.5", "ALFA-1,DAY,2,0,100")),
    "notifications": _Example("unit,day,interval,mw", ("ALFA-1,DAY,1,60.5", "ALFA-1,DAY,2,62")),
    "offers": _Example(
        "participant,unit,direction,day,interval,price [lei/MWh],mw",
        ("ALFA,ALFA-1,up,DAY,1,450.5,20", "ALFA,ALFA-1,up,DAY,1,600,15", "ALFA,ALFA-1,down,DAY,1,-10,25"),
    ),
    "meter-readings": _Example(
        "point,day,interval,mwh,approved", ("ALFA-1-M,DAY,1,15.25,false", "ALFA-CITY,DAY,1,-3.5,false")
    ),
    "dayahead-orders": _Example(
        "participant,zone,side,day,hour,price,currency,mw",
        ("ALFA,RO,sell,DAY,1,300.5,RON,40", "ALFA,RO,sell,DAY,1,450,RON,20", "ALFA,RO,buy,DAY,2,80,EUR,10"),
    ),
    "dayahead-blocks": _Example(
        "id,participant,zone,side,day,hour,price,currency,mw,min_ratio,parent",
        ("night-0504,ALFA,RO,sell,DAY,1,280.5,RON,30,1,", "night-0504,ALFA,RO,sell,DAY,2,280.5,RON,30,1,"),
    ),
    "capacity-bids": _Example(
        "participant,from_zone,to_zone,day,hour,price [EUR/MWh],mw",
        ("ALFA,RO,RS,DAY,1,2.5,20", "ALFA,RO,RS,DAY,2,3,20"),
    ),
    "energy-bids": _Example(
        "participant,unit,product,direction,day,interval,code,price [lei/MWh],mw,min_mw,direct,exclusive,multipart,"
        "link,conditions",
        (
            "ALFA,ALFA-1,afrr,up,DAY,1,fast,520.5,10,,,,,,",
            "ALFA,ALFA-1,mfrr,up,DAY,1,start,900,20,20,true,,,,",
            "ALFA,ALFA-1,mfrr,down,DAY,1,lower,-10,25,5,false,,,,",
            "ALFA,ALFA-1,mfrr,up,DAY,2,start,900,20,20,true,,,,start:1:A55",
            "ALFA,ALFA-1,mfrr,up,DAY,2,run,450,20,,false,,,,start:1:A69",
            "ALFA,ALFA-1,rr,up,DAY,1,small,480,30,30,,either,,,",
            "ALFA,ALFA-1,rr,up,DAY,1,large,430,60,60,,either,,,",
        ),
    ),
    "demands": _Example(
        "day,interval,product,direction,mw,overshoot,price_limit [lei/MWh]",
        ("DAY,1,rr,up,30,false,", "DAY,1,mfrr,up,15,true,1200.5"),
    ),
    "reserve-tenders": _Example(
        "id,product,direction,day,interval,intervals,mw,closes",
        (
            "mfrr-up-0504,mfrr,up,DAY,1,24,50,2026-05-03 11:00",
            "mfrr-up-0504,mfrr,up,DAY,25,72,80,2026-05-03 11:00",
            "fcr-0504,fcr,both,DAY,1,96,12,2026-05-03 11:00",
        ),
    ),
    "reserve-bids": _Example(
        "participant,tender,day,interval,intervals,price [lei/MW/h],mw,indivisible",
        ("ALFA,mfrr-up-0504,DAY,1,4,40.5,30,false", "ALFA,mfrr-up-0504,DAY,1,4,55,10,true"),
    ),
}
_REGISTER = ("participants", "units", "metering-points")

TEMPLATES = ("register", *_EXAMPLES)


def template(name: str, *, xlsx: bool, romanian: bool) -> bytes:
    """The whole register is a workbook of three sheets, or one CSV table with a `type` column."""
    tables = [_table(part, romanian) for part in (_REGISTER if name == "register" else (name,))]
    if xlsx:
        return as_xlsx(tables)
    return as_csv(_joined(tables) if name == "register" else tables[0], romanian=romanian)


def _table(name: str, romanian: bool) -> Table:
    example = _EXAMPLES[name]
    header = [_TITLES[title] if romanian else title for title in example.header.split(",")]
    return Table(name, header, [[_cell(text, romanian) for text in row.split(",")] for row in example.rows])


def _cell(text: str, romanian: bool) -> Cell:
    if text == "DAY":
        return _DAY
    if PLAIN.fullmatch(text):
        return Decimal(text)
    return _WORDS.get(text, text) if romanian else text


def _joined(tables: list[Table]) -> Table:
    header = list(dict.fromkeys(title for table in tables for title in table.header))
    rows = [
        [kind, *map(dict(zip(table.header, row, strict=True)).get, header)]
        for kind, table in zip(("participant", "unit", "metering_point"), tables, strict=True)
        for row in table.rows
    ]
    return Table("register", ["type", *header], rows)
