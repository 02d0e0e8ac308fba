// The headline figures, and the tables of users and messages.

import { colour, html, percent, quantile, si } from "./elements.js";
import { hasSlots, meanPower, peakPower } from "./slots.js";

const REASONS = { "power-budget": "power budget", "link-capacity": "link capacity" };
const cells = (...values) => values.map((value) => html("td", {}, value));

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const noted = (value, note) => [value, html("small", {}, note)];

/** Watts at the wall and airtime are means, since a backlog leaves some frames idle. */
function usage({ cell, schedule, recent }) {
  const station = cell.policy.consumption, drawn = mean(recent.consumed_power_w);
  return {
    ...(station && { "Mean consumed": noted(si(drawn, "W"), `${si(Math.max(drawn - station.idle_w, 0), "W")} above idle`) }),
    "Mean airtime": noted(percent(mean(recent.airtime)), `${percent(schedule.airtime)} in this frame`),
    "Antennas on": `${schedule.antennas.length} of ${cell.radio.num_antennas}`,
  };
}

export function drawFigures(list, live) {
  const { cell, plan, schedule, recent } = live, latency = (fraction) => quantile(recent.service_ms, fraction).toFixed(1);
  const budget = cell.policy.max_power_w ? ` of ${si(cell.policy.max_power_w, "W")}` : "";
  const gap = schedule.lower_bound_w && schedule.total_power_w / schedule.lower_bound_w - 1;
  const reuse = schedule.transmissions.subcarrier.length / (new Set(schedule.transmissions.subcarrier).size || 1);
  const slots = hasSlots(cell), bits = schedule.blocks.reduce((sum, block) => sum + block.size_bits, 0);
  const powers = slots ? {
    ...usage(live),
    "Transmit power": noted(si(schedule.total_power_w, "W"), `busiest slot ${si(peakPower(cell, schedule), "W")}${budget}`),
    "Sent": noted(si(bits / cell.radio.frame_s, "bit/s"), `in ${schedule.blocks.length} block${schedule.blocks.length === 1 ? "" : "s"}`),
  } : {
    "Transmit power": si(schedule.total_power_w, "W") + budget,
    "Above the optimum": gap === null ? "no bound" : gap > 10 ? "no useful bound" : `≤ ${(Math.ceil(1e4 * gap) / 100).toFixed(2)}%`,
  };
  const figures = {
    ...powers,
    "Median latency": noted(`${latency(0.5)} ms`, `p99 ${latency(0.99)} ms`),
    "Users / messages": `${plan.users.length} / ${plan.messages.length}`,
    ...(!slots && cell.policy.max_streams > 1 && { "Streams a subcarrier": `${reuse.toFixed(1)} of ${cell.policy.max_streams}` }),
    ...(cell.policy.transcoding && { "Transcoding power": si(plan.transcoding_power_w, "W") }),
  };
  list.replaceChildren(...Object.entries(figures).map(([name, value]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, ...[value].flat()))));
}

export function drawUsers(body, { plan, schedule, sounding_ages_s: ages }) {
  const sounded = (id) => (Object.hasOwn(ages, id) ? `${ages[id] < 1 ? `${Math.round(1e3 * ages[id])} ms` : si(ages[id], "s")} ago` : "never");
  body.replaceChildren(...plan.users.map((user, k) => {
    const { quality, sent_quality, reason } = plan.grants[k];
    const notes = [
      schedule.unserved.includes(user.id) && (schedule.left_out.includes(user.id) ? "left out: faded" : "no channel"),
      reason && `${quality ? "lowered" : "turned away"}: ${REASONS[reason] ?? reason}`,
      sent_quality > quality && "transcodes",
    ];
    const qualities = [user.quality, quality || "–", sent_quality || "–"];
    const values = cells(user.id, ...qualities, ...(ages ? [sounded(user.id)] : []), notes.filter(Boolean).join(", "));
    return html("tr", { "data-user": user.id, title: user.id }, ...values);
  }));
}

/** The blocks or the transmissions, each with its share of the frame's power. */
function rowsOf(cell, { frame, blocks, transmissions: sent }) {
  if (hasSlots(cell)) return blocks.map((block) => ({ ...block, power: meanPower(cell, frame, block) }));
  return sent.message.map((message, row) => ({ message, power: sent.power_w[row], mcs: sent.mcs?.[row] }));
}

export function drawMessages(body, { cell, plan, schedule }) {
  const totals = plan.messages.map(() => ({ rows: 0, power: 0, schemes: [] }));
  for (const { message, power, mcs } of rowsOf(cell, schedule)) {
    totals[message].rows += 1;
    totals[message].power += power;
    if (mcs !== undefined) totals[message].schemes.push(mcs);
  }
  body.replaceChildren(...plan.messages.map((message, m) => {
    const { rows, power, schemes } = totals[m], short = schedule.shortfall_bps?.[m], users = message.users.join(", ");
    const mcs = [...new Set([Math.min(...schemes), Math.max(...schemes)])].join("–");
    const label = message.background ? `Background: ${users}` : users;
    const swatch = html("span", { class: "swatch" });
    swatch.style.background = colour(m);
    const rate = si(schedule.due_bps?.[m] ?? message.required_bps, "bit/s") + (short ? `, ${si(short, "bit/s")} short` : "");
    const values = cells(rate, schemes.length ? `${rows} at MCS ${mcs}` : rows, si(power, "W"));
    return html("tr", { "data-message": m, title: users }, html("td", {}, swatch, label), ...values);
  }));
}
