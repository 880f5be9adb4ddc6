// What providers were awarded, and what they are paid and fined. A participant is given only its own.

import { el, show } from "../../lib/dom.js";
import { decimal, sum } from "../../lib/numbers.js";
import { badge, panel, tile, tiles } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { numberColumn } from "../balancing/topics.js";
import { INTERVAL_COLUMN, RESERVES } from "./view.js";

export function awardTiles(page) {
  const [awarded, paid, fines] = ["Awarded", "Paid", "Fines"].map(tile);
  return {
    element: tiles(awarded, paid, fines),
    render({ day, awards }) {
      const lei = (some, name) => ({ value: decimal(some?.length ? sum(some.map((a) => a[name]), 2) : null), unit: "lei" });
      const checked = awards?.filter((award) => award.paid !== null);
      const whose = page.seesAll ? "All providers'" : "Your";
      awarded.update({ ...lei(awards, "amount"), detail: `${whose} reserves of ${day}, of every kind` });
      paid.update({ ...lei(checked, "paid"), detail: awards && `${checked.length} of ${awards.length} awards are past their energy gate` });
      fines.update({ ...lei(checked, "fine"), detail: "For what was awarded and not offered" });
    },
  };
}

export function awardList(page) {
  const title = page.seesAll ? "Awards" : "Your awards";
  const pairs = (row) => el("span", {}, row.pairs.map(({ mw, price }) => `${decimal(mw)} at ${decimal(price)}`).join("; "));
  const provided = ({ provided_mw: mw, mw: owed }) => (mw !== null && Number(mw) < Number(owed) ? badge(decimal(mw), "warning") : mw);
  const list = table({
    label: title,
    empty: "No awards of this reserve on this day",
    height: 300,
    columns: [
      INTERVAL_COLUMN,
      ...(page.seesAll ? [{ title: "Provider", value: (row) => row.participant }] : []),
      { title: "MW at lei/MW/h", wraps: true, value: pairs },
      numberColumn("MW", "mw"),
      numberColumn("Amount", "amount"),
      { title: "Provided MW", numeric: true, value: provided },
      numberColumn("Paid", "paid"),
      numberColumn("Fine", "fine"),
    ],
  });
  const element = panel({ title }, list);
  return {
    element,
    render({ reserve, awards, chosen }) {
      list.update(chosen(awards));
      show(element.note, `${RESERVES[reserve]}; money in lei`);
    },
  };
}
