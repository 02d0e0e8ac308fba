// The subcarrier chart and the time series.

import { colour, percent, quantile, si, svg } from "./elements.js";

const LEFT = 60, TOP = 8, BOTTOM = 20;
const label = (value, unit) => (unit === "%" ? percent(value) : si(value, unit));

/** Clear a chart and draw its axes. The result maps fractions of the width, and values, to pixels. */
function axes(chart, highest, unit, ends) {
  const { width, height } = chart.getBoundingClientRect();
  const decade = 10 ** Math.floor(Math.log10(highest || 1));
  const top = decade * [1, 1.5, 2, 3, 4, 6, 8, 10].find((step) => step * decade >= highest);
  const x = (fraction) => LEFT + fraction * (width - LEFT);
  const y = (value) => TOP + (1 - value / top) * (height - TOP - BOTTOM);
  chart.replaceChildren();
  for (const value of [0, top / 2, top]) {
    chart.append(
      svg("path", { class: "grid", d: `M${LEFT} ${y(value)}H${width}` }),
      svg("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, value ? label(value, unit) : "0"),
    );
  }
  ends.forEach((text, side) =>
    chart.append(svg("text", { x: x(side), y: height - 4, "text-anchor": side ? "end" : "start" }, text)));
  return { x, y, top };
}

/** A bar for each subcarrier, stacked where messages share it. */
export function drawSubcarriers(chart, live, focus) {
  const count = live.cell.radio.num_subcarriers;
  const { subcarrier, message, power_w } = live.schedule.transmissions;
  const stacked = new Float64Array(count);
  const tops = subcarrier.map((n, row) => (stacked[n] += power_w[row]));
  const { x, y } = axes(chart, Math.max(...stacked), "W", ["subcarrier 0", `${count - 1}`]);
  subcarrier.forEach((n, row) => {
    const place = { x: x(n / count), y: y(tops[row]), height: y(0) - y(power_w[row]) };
    const look = { fill: colour(message[row]), class: focus.hasMessage(message[row]) ? "" : "dimmed" };
    const title = svg("title", {}, `Subcarrier ${n}, message ${message[row]}: ${si(power_w[row], "W")}`);
    chart.append(svg("rect", { ...place, ...look, width: 0.86 * (x(1 / count) - x(0)) }, title));
  });
}

/**
 * One or two series against their age in seconds. A null leaves a gap.
 * A few values far above the rest, such as a first frame that waited for its plan, are cut off and marked.
 */
export function drawSeries(chart, ages, unit, first, second = []) {
  const [oldest, newest] = [ages[0], ages.at(-1)], peak = Math.max(...first);
  const ago = (age) => (age < 1 ? "now" : `${age.toFixed(0)} s ago`);
  const usual = quantile(first.filter(Boolean), 0.9) ?? 0;
  const { x, y, top } = axes(chart, Math.min(peak, 3 * usual), unit, [ago(oldest), ago(newest)]);
  const across = (i) => x((oldest - ages[i]) / (oldest - newest || 1)).toFixed(1);
  for (const [name, values] of Object.entries({ second, first })) {
    const points = values.map((value, i) => (value === null ? "|" : `${across(i)},${y(Math.min(value, top)).toFixed(1)}`));
    for (const run of points.join(" ").split("|").map((part) => part.trim()).filter(Boolean)) {
      chart.append(svg("polyline", { class: name, points: `${run.split(" ")[0]} ${run}` }));
    }
  }
  const cut = first.flatMap((value, i) => (value > top ? [`M${across(i)} ${y(top) - 7}l4 7h-8z`] : []));
  if (!cut.length) return;
  const middle = { x: x(0.5), y: y(0) + BOTTOM - 4, "text-anchor": "middle" };
  chart.append(
    svg("path", { class: "cut", d: cut.join("") }),
    svg("text", middle, `▲ up to ${label(peak, unit)}`),
  );
}
