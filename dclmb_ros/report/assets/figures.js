// The parts of the page that show summary.json: the facts, the tiles and the tables.
const metres = (digits) => (value) => number(value, digits, " m");
const plain = (digits) => (value) => number(value, digits);
const degrees = (value) => number(value, 2, "°");
const SCORES = {
  coverage: ["Objects found", percent],
  false: ["False tracks per object", plain(3)],
  error_m: ["Position error", metres(2)],
  gospa_per_object: ["GOSPA per object", metres(3)],
  gospa: ["GOSPA", metres(2)],
  ospa: ["OSPA", metres(2)],
  ospa2: ["OSPA(2)", metres(2)],
  cardinality_error: ["Cardinality error", plain(2)],
  cardinality_bias: ["Cardinality error, signed", plain(2)],
  switches_per_1000: ["Label switches per 1,000", plain(1)],
  label_agreement: ["Labels agreed with neighbours", percent],
  inside_95: ["Truth in the 95 % ellipse", percent],
  near_error_m: ["Position error within 30 m", metres(2)],
  length_error: ["Length error", percent],
  width_error: ["Width error", percent],
  heading_error_deg: ["Heading error", degrees],
  class_right: ["Class right", percent],
};

function showFacts() {
  const facts = [plural(summary.fleet_size, "vehicle"), number(run.duration, 1, " s"), `${summary.fusion} fusion`,
    `${summary.density} density`, plural(summary.rounds, "round"), `seed ${summary.seed}`];
  $("facts").textContent = facts.join(" · ");
  const notices = [
    summary.interrupted && "The run was interrupted.",
    !frames.length && "No vehicle with a working radar gave a step, so there is nothing to play.",
    frames.length && !scored && summary.truth_frames && "Not scored: no truth frame holds a vehicle at the time of its step.",
  ].filter(Boolean);
  Object.assign($("notice"), { hidden: !notices.length, textContent: notices.join(" ") });
  $("thinned").textContent = [
    run.series.width > 1 && `Each point is the mean of ${run.series.width} steps.`,
    run.stride > 1 && `The playback keeps one step in ${run.stride}.`,
  ].filter(Boolean).join(" ");
}

function showTiles() {
  const score = (key) => [SCORES[key][0], SCORES[key][1](summary[key]), `${SCORES[key][1](summary.alone[key])} alone`];
  const tiles = [
    ...(scored
      ? ["coverage", "error_m", "gospa_per_object", "ospa2"].map(score)
      : [["Objects per vehicle", number(summary.objects_reported, 1), `${number(summary.objects_reported_alone, 1)} alone`]]),
    ["Step time, median", number(summary.step_ms_median, 1, " ms"), `${number(summary.step_ms_p99, 1, " ms")} at p99`],
    ["Radio per vehicle", number(summary.sent_kbit_s_mean, 0, " kbit/s"), `largest message ${number(summary.largest_message_bytes, 0, " B")}`],
  ];
  $("tiles").append(...tiles.map(([title, value, note]) =>
    element("div", { className: "card" }, element("h3", {}, title), element("b", {}, value), element("small", {}, note))));
}

function tableCard(title, header, rows, ...after) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const table = element("table", {}, row("th", header), ...rows.map((cells) => row("td", cells)));
  return element("div", { className: "card" }, element("h3", {}, title), table, ...after);
}

const addTable = (...parts) => $("tables").append(tableCard(...parts));

function showOwnErrors() {
  const parts = [["Position", "pose", "m", metres(2)], ["Heading", "yaw", "deg", degrees], ["Clock", "clock", "ms", (value) => number(value, 0, " ms")]];
  addTable("The vehicles' own errors", ["", "As reported", "Corrected", "Removed"], parts.map(([title, part, unit, format]) =>
    [title, format(summary[`${part}_error_${unit}`]), format(summary[`${part}_error_left_${unit}`]), percent(summary[`${part}_error_removed`])]));
  if (summary.frame === "own") $("judged").textContent = " Tracks are judged, and the truth is drawn, relative to the pose that the vehicle reports.";
}

function showTables() {
  if (scored) {
    addTable("The fleet", ["", "Fused", "Alone"],
      Object.entries(SCORES).filter(([key]) => summary[key] != null)
        .map(([key, [title, format]]) => [title, format(summary[key]), format(summary.alone[key])]));
    if (summary.pose_error_m != null) showOwnErrors();
    const keys = ["coverage", "error_m", "gospa_per_object", "ospa2"];
    addTable("By vehicle, fused", ["", "Found", "Error", "GOSPA/object", "OSPA(2)"],
      Object.entries(summary.per_vehicle).map(([name, scores]) => [name, ...keys.map((key) => SCORES[key][1](scores[key]))]));
  }
  const drops = Object.entries(summary.drops ?? {}).map(([cause, count]) => [`Dropped: ${cause}`, number(count, 0)]);
  addTable("The run", [], [
    ["Vehicle steps", number(summary.steps, 0)],
    ["Truth frames", number(summary.truth_frames, 0)],
    ["Radio load of the busiest vehicle", number(summary.sent_kbit_s_busiest, 0, " kbit/s")],
    ...(drops.length ? drops : [["Dropped", "nothing"]]),
  ]);
}
