"""The Romanian and English words that tables use for columns and values, folded as `fold` folds them."""


def _by_synonym(synonyms: dict[str, str]) -> dict[str, str]:
    return {word: name for name, words in synonyms.items() for word in (name, *words.split(", ")) if word}


# A column's name is what is left of its title without the unit and the small words: `min_mw` is `min`.
SMALL_WORDS = frozenset({"de", "a", "al", "the", "of", "per", "pe", "in", "la", "si", "and", "nr", "no", "number"})
COLUMNS = _by_synonym(
    {
        "type": "tip, message type, tip mesaj",
        "id": "identificator, offer id, order id, bid id, block id, id oferta, id ordin, id bloc",
        "code": "cod, bid, bid code, cod oferta",
        "eic": "eic code, cod eic",
        "name": "nume, denumire",
        "roles": "role, roluri, rol",
        "guarantee": "garantie",
        "from": "valid from, valabil, valabil din",
        "participant": "participant code, cod participant, bsp, ppe, fse, provider, furnizor",
        "brp": "brp code, pre, cod pre, balance responsible party, parte responsabila cu echilibrarea",
        "unit": "unit code, unitate, unitatea, cod unitate, ud, unitate dispecerizabila, resource, resursa",
        "point": "metering point, point code, meter, punct, punct masura, punct masurare, cod punct, "
        "punctul masura, punctul masurare, cod punct masura, cod punct masurare, contor, pod, cod pod",
        "network": "retea",
        "from network": "din retea",
        "kind": "unit kind, unit type, tip unitate, fel, categorie",
        "min": "minimum, minim, pmin, min power, minimum power, putere minima, "
        "minimum quantity, cantitate minima, volum minim",
        "max": "maximum, maxim, pmax, max power, maximum power, putere maxima",
        "products": "product, produse, produs",
        "ramp": "ramp min, ramp rate, ramp rate min, rampa, rampa min, viteza variatie, viteza variatie min",
        "afrr band": "band, banda, banda afrr, banda reglaj",
        "priority": "prioritate",
        "rate": "exchange rate, curs, curs valutar, curs schimb",
        "day": "date, delivery day, delivery date, zi, ziua, data, zi livrare, ziua livrare, data livrare, "
        "data livrarii",
        "start": "start time, interval start, period start, timestamp, datetime, date time, inceput, "
        "inceput interval, ora inceput, data ora, moment",
        "end": "end time, interval end, period end, to, until, sfarsit, sfarsit interval, ora sfarsit, pana",
        "interval": "period, quarter, quarter hour, isp, mtu, intervalul, numar interval, interval decontare, "
        "interval orar, perioada, sfert, sfert ora",
        "hour": "time, ora, timp",
        "minutes": "resolution, rezolutie, minute, duration, durata",
        "order length": "order minutes, durata ordin, durata ordinului, lungime ordin",
        "intervals": "intervale, numar intervale",
        "time zone": "timezone, tz, offset, fus orar",
        "direction": "directie, directia, sens, sensul",
        "side": "buy sell, vanzare cumparare, cumparare vanzare, tip oferta, tip ordin, operatiune",
        "price": "pret, pretul, offer price, pret oferta",
        "quantity": "qty, value, energy, power, volume, reading, cantitate, cantitatea, valoare, valoarea, energie, "
        "energia, putere, puterea, volum, energie activa, energie masurata, putere notificata",
        "measure": "units, uom, um, u m, unit measure, measurement unit, unitate masura, unitatea masura",
        "currency": "ccy, moneda, valuta",
        "approved": "aprobat, aprobata",
        "zone": "zona, trading zone, bidding zone, zona tranzactionare",
        "from zone": "din zona, zona sursa",
        "to zone": "spre zona, zona destinatie",
        "min ratio": "minimum ratio, raport minim",
        "parent": "parinte, bloc parinte",
        "clearing price": "market clearing price, market clearing price mcp, mcp, pip, pret inchidere pietei, "
        "pret inchidere pietei pip",
        "traded": "traded volume, volum tranzactionat",
        "unintended": "schimb neintentionat",
        "netting": "compensare",
        "frequency": "frecventa",
        "tso": "ots",
        "cost": "costuri",
        "replaces": "inlocuieste",
        "exclusive group": "exclusive, grup exclusiv",
        "multipart": "multipart group, grup multipart",
        "direct": "direct activation, activare directa",
        "link": "technical link, legatura, legatura tehnica",
        "conditions": "condition, conditional links, conditii, legaturi conditionate",
        "indivisible": "indivizibil, indivizibila",
        "divisible": "divizibil, divizibila",
        "overshoot": "depasire",
        "price limit": "limit price, pret limita, limita pret",
        "tender": "tender id, auction, auction id, licitatie, licitatia, id licitatie",
        "closes": "closing time, gate closure, inchidere, ora inchidere, ora inchiderii",
        "qualified": "calificat, putere calificata",
        **{
            f"qualified {product} {direction}": f"{product} {direction}, {product} {sense}, {romanian} {sense}, "
            f"calificat {product} {sense}"
            for product, romanian in (("fcr", "rsf"), ("afrr", "rrfa"), ("mfrr", "rrfm"), ("rr", "ri"))
            for direction, sense in (("up", "crestere"), ("down", "reducere"))
        },
        "ended": "incetat",
        "final": "definitiv",
    }
)

VALUES = _by_synonym(
    {
        "up": "upward, crestere, sus, a01",
        "down": "downward, reducere, scadere, jos, a02",
        "buy": "purchase, cumparare",
        "sell": "sale, vanzare",
        "generator": "grup, productie, ud",
        "load": "consum, consumator, cd",
        "pumped": "pompaj, pompare",
        "storage": "stocare, baterie, battery, isd",
        "both": "ambele, simetric, a03",
        "fcr": "primar, rsf",
        "afrr": "secundar, rs, rrfa",
        "mfrr": "tertiar rapid, rtr, rrfm",
        "rr": "tertiar lent, rtl, ri",
        "bsp": "ppe, fse",
        "brp": "pre",
        "trial": "probe",
        "transfer_agent": "transfer agent, agent de transfer",
        "dayahead": "day ahead, day-ahead, pzu",
        "capacity": "capacitate",
        "wind": "eolian",
        "solar": "fotovoltaic",
        "chp": "cogenerare",
        "hydro_spill": "hydro spill, deversare",
        "renewable": "regenerabil",
        "small": "mic",
        "other": "altele, alta",
        "RON": "ron, lei, leu",
        "EUR": "eur, euro, €",
    }
)

TRUTH = dict.fromkeys(("true", "yes", "y", "1", "da", "adevarat"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "nu", "fals"), False
)
