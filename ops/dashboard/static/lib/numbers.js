// The API's decimal strings, shown and added up without passing through a float.

export const UNKNOWN = "–";

/** "-12345.60" as "−12 345.60". A comma would be a decimal mark to some readers and not to others. */
export function decimal(value, { signed = false } = {}) {
  if (value === null || value === undefined) return UNKNOWN;
  const [whole, fraction] = String(value).replace(/^-/, "").split(".");
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") + (fraction ? `.${fraction}` : "");
  if (Number(value) === 0) return digits;
  return (String(value).startsWith("-") ? "−" : signed ? "+" : "") + digits;
}

/** A value as a chart takes it. Unknown stays null, which is drawn as a gap. */
export function plotted(value) {
  return value === null || value === undefined ? null : Number(value);
}

/** The exact sum of decimal strings, to `places` decimals. */
export function sum(values, places) {
  const parts = values.map(parse);
  const scale = parts.reduce((most, part) => Math.max(most, part.scale), 0);
  const units = parts.reduce((total, part) => total + part.units * 10n ** BigInt(scale - part.scale), 0n);
  return rounded(units, scale, places);
}

/** The exact product of decimal strings, rounded half away from zero to `places` decimals. */
export function product(values, places) {
  const parts = values.map(parse);
  const scale = parts.reduce((total, part) => total + part.scale, 0);
  return rounded(
    parts.reduce((total, part) => total * part.units, 1n),
    scale,
    places,
  );
}

function parse(value) {
  const [whole, fraction = ""] = String(value).split(".");
  return { units: BigInt(whole + fraction), scale: fraction.length };
}

function rounded(units, scale, places) {
  const divisor = 10n ** BigInt(scale);
  const size = ((units < 0n ? -units : units) * 10n ** BigInt(places) + divisor / 2n) / divisor;
  const digits = String(size).padStart(places + 1, "0");
  const text = places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits;
  return units < 0n && size ? `-${text}` : text;
}
