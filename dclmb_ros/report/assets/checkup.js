// What the vehicles found out about their radars, poses and clocks: summary.json's findings and calibration.
const RADAR_FIGURES = { sigma_range: 2, sigma_azimuth_deg: 2, sigma_range_rate: 2, detection_probability: 2, clutter_per_scan: 1, yaw_error_deg: 2 };
const note = (text) => element("p", {}, text);

function showFindings() {
  $("findings").hidden = !summary.findings.length;
  $("findings").lastElementChild.append(...summary.findings.map(({ vehicle, text, said_by, seconds }) => {
    const who = said_by.length > 3 ? plural(said_by.length, "vehicle") : said_by.join(", ");
    return element("li", {}, element("b", {}, `${vehicle || "The fleet"}: `), `${text.replace(/\.$/, "")}. `, element("small", {}, `Said by ${who} for ${number(seconds, 1, " s")}.`));
  }));
}

function radarCard(radars) {
  const cell = (radar, key, digits) => element(radar.stated.includes(key) ? "span" : "b", {}, number(radar[key], digits));
  const rows = Object.entries(RADAR_FIGURES).map(([key, digits]) => [key, ...radars.map((radar) => cell(radar, key, digits))]);
  return tableCard("Its radars", ["", ...radars.map(({ topic }) => topic)], rows, note(
    "Bold figures were left to the filter to learn, and the others are stated in its configuration. A yaw error is " +
    "corrected as the vehicle drives; add it to the radar's mount.yaw_deg to start from it."));
}

function offsetCard(name, correction, offsets) {
  const within = (value, sigma, digits, unit) => `${number(value, digits)} ± ${number(sigma, digits, unit)}`;
  const row = (title, { x, y, yaw_deg, clock, sigma_position, sigma_yaw_deg, sigma_clock }, sign) => [
    title, `${number(sign * x, 1)}, ${within(sign * y, sigma_position, 1, " m")}`, within(sign * yaw_deg, sigma_yaw_deg, 1, "°"),
    within(sign * 1000 * clock, 1000 * sigma_clock, 0, " ms")];
  const rows = Object.entries(offsets).map(([origin, offset]) => row(`${origin}${offset.set_aside ? ", set aside" : ""}`, offset, 1));
  if (correction) rows.unshift(row(`${name} itself, against the fleet`, correction, -1));
  return tableCard("Poses and clocks", ["", "Off in x, y", "Turned left", "Clock ahead"], rows, note(
    `How far the others' reports are from ${name}'s own, with standard deviations. Their tracks are corrected by this before ` +
    "they are fused. A vehicle that is off for everybody needs its localiser or its clock checked."));
}

function showCalibration(name) {
  const { radars = [], correction, offsets = {} } = summary.calibration[name] ?? {};
  const cards = [radars.length && radarCard(radars), (correction || Object.keys(offsets).length) && offsetCard(name, correction, offsets)].filter(Boolean);
  $("calibration").replaceChildren(...cards);
  $("calibration-title").textContent = `What ${name} had found out by the end`;
  $("calibration-title").parentNode.hidden = !cards.length;
}
