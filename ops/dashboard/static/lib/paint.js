// The theme's colours and the series' patterns, for a canvas.

const DASHES = { solid: [], dashed: [6, 3], dotted: [2, 3] };

const colours = new Map();

/** "light" or "dark". */
export function theme() {
  return document.documentElement.dataset.theme;
}

/** The value of a colour of styles/theme.css, such as "up". */
export function colour(name) {
  const key = `${theme()} ${name}`;
  if (!colours.has(key)) colours.set(key, getComputedStyle(document.body).getPropertyValue(`--${name}`).trim());
  return colours.get(key);
}

export function dashes(name = "solid") {
  return DASHES[name].map((length) => length * devicePixelRatio);
}

/** What fills a series' shape: its `fill` is "solid", "tint", "hatched", "striped" or "dotted". */
export function filling(context, series) {
  const ink = colour(series.colour);
  if (series.fill === "solid") return ink;
  if (series.fill === "tint") return `${ink}30`;
  const size = Math.round(4 * devicePixelRatio);
  const tile = new OffscreenCanvas(size, size).getContext("2d");
  tile.fillStyle = `${ink}40`;
  tile.fillRect(0, 0, size, size);
  tile.fillStyle = ink;
  if (series.fill === "dotted") tile.fillRect(0, 0, size / 2, size / 2);
  else if (series.fill === "striped") tile.fillRect(0, 0, size, size / 2);
  else
    for (let x = 0; x < size; x++)
      for (let y = 0; y < size; y++) if ((x + y) % size < size / 2) tile.fillRect(x, y, 1, 1);
  return context.createPattern(tile.canvas, "repeat");
}

/** Draws a sample of a series, for its legend. */
export function paintSample(canvas, series) {
  const [width, height] = [14 * devicePixelRatio, 10 * devicePixelRatio];
  const context = Object.assign(canvas, { width, height }).getContext("2d");
  if (series.fill) {
    context.fillStyle = filling(context, series);
    context.fillRect(0, 0, width, height);
  }
  if (series.bars) return;
  const y = series.fill ? devicePixelRatio : height / 2;
  Object.assign(context, { strokeStyle: colour(series.colour), lineWidth: 2 * devicePixelRatio });
  context.setLineDash(dashes(series.line));
  context.stroke(new Path2D(`M0 ${y}H${width}`));
}
