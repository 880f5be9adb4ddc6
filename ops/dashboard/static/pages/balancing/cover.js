// Whether the offers cover the required reserves, from the interval shown onward.

import { el, show } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { badge, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime, HOUR, ms, periodAt, stamp } from "../../lib/time.js";
import { live, rowsOf } from "./topics.js";

const AHEAD = 4 * HOUR;
const RESERVES = { afrr: "aFRR band", mfrr_up: "mFRR up", mfrr_down: "mFRR down" };

export function cover(page) {
  const list = table({
    label: "Reserve cover",
    empty: "No offers or requirements for these intervals",
    height: 210,
    columns: [
      { title: "Interval", value: name },
      ...Object.entries(RESERVES).map(([reserve, title]) => ({
        title,
        numeric: true,
        value: (row) => cell(row[reserve]),
      })),
    ],
  });
  const element = panel({ title: "Reserve cover", span: 4 }, list);
  return {
    element,
    render({ periods, focus }) {
      const all = rowsOf(
        live(page, "reserve-cover", { from: periods[0].stamp, to: stamp(periods.at(-1).end + AHEAD) }),
      );
      const coming = all?.filter((row) => ms(row.interval) >= focus.start && ms(row.interval) < focus.start + AHEAD);
      const short = coming?.filter((row) => Object.keys(RESERVES).some((reserve) => !row[reserve].covered)).length;
      list.update(coming);
      show(element.note, "MW available / required; * gate open ", short > 0 && badge(`${short} short`, "critical"));
    },
  };
}

function name({ interval, gate_closed }) {
  return `#${periodAt(interval).number} ${clockTime(interval)}${gate_closed ? "" : " *"}`;
}

function cell({ available_mw, required_mw, covered }) {
  // Rounded apart, so that a shortfall never reads as enough.
  const [available, required] = [Math.floor(available_mw), required_mw && Math.ceil(required_mw)].map((mw) =>
    decimal(mw),
  );
  const title = `${covered ? "Covered" : "Short"}: ${decimal(available_mw)} of ${decimal(required_mw)} MW`;
  return el(
    "span",
    { title },
    covered ? `${available} / ${required}` : badge(`${available} / ${required}`, "critical"),
  );
}
