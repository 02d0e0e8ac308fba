// The picture: which messages carry each tile, and where each user looks.

import { colour, svg } from "./elements.js";

export function drawTiles(map, live, focus) {
  const { tile_columns: columns, tile_rows: rows, column_widths, row_heights } = live.cell.video;
  const width = map.getBoundingClientRect().width, height = width / 2;
  const grid = { columns, across: edges(columns, column_widths), down: edges(rows, row_heights), width, height };
  map.setAttribute("height", height);
  const lines = [
    ...grid.across.map((edge) => `M${edge * width} 0V${height}`),
    ...grid.down.map((edge) => `M0 ${edge * height}H${width}`),
  ];
  map.replaceChildren(svg("path", { class: "grid", d: lines.join("") }), ...stripes(live.plan, grid, focus));

  const shown = live.plan.users.map((user, k) => [user, live.plan.grants[k]]).filter(([user]) => focus.hasUser(user.id));
  map.append(...shown.map(([, grant]) => svg("path", { class: "view", d: outline(grant.tiles, grid) })));
  const looks = shown.filter(([, grant]) => grant.tiles.length).map(([user, grant]) => {
    const [across, down] = gaze(user, grant, grid);
    return { id: user.id, x: across * width, y: down * height };
  });
  map.append(...looks.map(({ x, y }) => svg("circle", { class: "gaze", cx: x, cy: y, r: 4 })));
  map.append(...names(looks, width, height));
}

/** The borders of columns or rows, from 0 to 1. Without `lengths` they are even. */
function edges(count, lengths) {
  let end = 0;
  return [0, ...(lengths ?? Array(count).fill(1)).map((length) => (end += length))].map((edge) => edge / end);
}

/** A tile's rectangle, in pixels. */
function rectangle(tile, { columns, across, down, width, height }) {
  const column = tile % columns, row = Math.floor(tile / columns), x = across[column] * width, y = down[row] * height;
  return { x, y, w: across[column + 1] * width - x, h: down[row + 1] * height - y };
}

/** Each name beside its dot. One with no free place there shows only while its user is pointed at. */
function names(looks, width, height) {
  const taken = looks.map(({ x, y }) => ({ left: x - 4, right: x + 4, top: y - 4, bottom: y + 4 }));
  const isFree = (box) => box.left >= 0 && box.right <= width && box.top >= 0 && box.bottom <= height &&
    !taken.some((b) => box.left < b.right && b.left < box.right && box.top < b.bottom && b.top < box.bottom);
  return looks.flatMap(({ id, x, y }) => {
    const name = [...id].length > 14 ? `${[...id].slice(0, 13).join("")}…` : id, length = 7.5 * name.length;
    const box = [-6, -15, 3]
      .flatMap((rise) => [x + 6, x - 6 - length].map((left) => ({ left, top: y + rise })))
      .map(({ left, top }) => ({ left, top, right: left + length, bottom: top + 12 }))
      .find(isFree);
    if (!box) return [];
    taken.push(box);
    const side = box.left < x ? { x: box.right, "text-anchor": "end" } : { x: box.left };
    return [svg("text", { class: "name", y: box.bottom - 2, ...side }, name)];
  });
}

/** A path for each message. A tile is split evenly among the messages that carry it. */
function stripes(plan, grid, focus) {
  const carriers = new Map(), paths = plan.messages.map(() => []);
  plan.messages.forEach((message, m) => {
    for (const tile of new Set(message.parts.flatMap((part) => part.tiles))) {
      if (focus.hasMessage(m)) carriers.set(tile, [...(carriers.get(tile) ?? []), m]);
    }
  });
  for (const [tile, messages] of carriers) {
    const { x: left, y: top, w, h } = rectangle(tile, grid), band = h / messages.length;
    messages.forEach((m, place) => paths[m].push(`M${left} ${top + place * band}h${w}v${band}h${-w}z`));
  }
  return paths.map((path, m) => svg("path", { d: path.join(""), fill: colour(m), opacity: 0.85 }));
}

/** The borders between a set of tiles and the rest. The picture wraps at its sides. */
function outline(tiles, grid) {
  const inside = new Set(tiles), { columns } = grid;
  return tiles.map((tile) => {
    const column = tile % columns, { x, y, w, h } = rectangle(tile, grid);
    const beside = (step) => tile - column + ((column + step + columns) % columns);
    return [
      [tile - columns, `M${x} ${y}h${w}`], [tile + columns, `M${x} ${y + h}h${w}`],
      [beside(-1), `M${x} ${y}v${h}`], [beside(1), `M${x + w} ${y}v${h}`],
    ].map(([neighbour, border]) => (inside.has(neighbour) ? "" : border)).join("");
  }).join("");
}

/** Where a user looks, as fractions of the picture: its viewport, or else the middle of its tiles. */
function gaze(user, grant, grid) {
  const wrap = (fraction) => ((fraction % 1) + 1) % 1;
  if (user.viewport) return [wrap(user.viewport.yaw_deg / 360 + 0.5), 0.5 - user.viewport.pitch_deg / 180];
  const mean = (of) => grant.tiles.reduce((sum, tile) => sum + of(tile), 0) / grant.tiles.length;
  const middle = (tile) => (({ x, y, w, h }) => [(x + w / 2) / grid.width, (y + h / 2) / grid.height])(rectangle(tile, grid));
  const angle = (tile) => 2 * Math.PI * middle(tile)[0];
  const turn = Math.atan2(mean((tile) => Math.sin(angle(tile))), mean((tile) => Math.cos(angle(tile))));
  return [wrap(turn / (2 * Math.PI)), mean((tile) => middle(tile)[1])];
}
