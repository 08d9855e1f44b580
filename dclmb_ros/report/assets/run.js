// The run's data, unpacked from the flat lists that frames.py writes, and small helpers.
const $ = (id) => document.getElementById(id);
const run = JSON.parse($("run").textContent);
const frames = JSON.parse($("frames").textContent);
const summary = run.summary;
const scored = "gospa" in summary;
const solo = summary.fleet_size === 1;
const vehicleById = new Map(run.vehicles.map((vehicle) => [vehicle.id, vehicle]));
const [ALONE, FUSED, RETURNS] = [0, 1, 2];

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function chunks(flat, size) {
  return Array.from({ length: flat.length / size }, (_, i) => flat.slice(i * size, (i + 1) * size));
}

const number = (value, digits, unit = "") =>
  value == null ? "–" : (+value.toFixed(digits) || 0).toLocaleString("en", { minimumFractionDigits: digits }) + unit;
const percent = (share) => (share == null ? "–" : number(100 * share, 1, " %"));
const plural = (count, noun) => `${number(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

// The largest of 1, 2, 5, 10, 20 ... that is at most `limit`.
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}

// The index of the last of the rising `values` that is at most `value`.
const indexAt = (values, value) => Math.max(values.findLastIndex((other) => other <= value + 1e-6), 0);

function turned({ x, y }, angle) {
  const cos = Math.cos(angle), sin = Math.sin(angle);
  return { x: cos * x - sin * y, y: sin * x + cos * y };
}

const boxOf = (length, width, yaw) => ({ length: length / 10, width: width / 10, yaw: yaw / 100 });

const truthOf = (frame) => chunks(frame.truth, 5).map(([x, y, ...box]) => ({ x: x / 100, y: y / 100, ...boxOf(...box) }));

// A function that moves something real to where `vehicle` should report it, given the error of its pose.
function asSeenBy(frame, vehicle) {
  const error = frame.errors?.[vehicle?.id];
  if (!error) return (object) => object;
  const [dx, dy, yaw] = [error[0] / 100, error[1] / 100, error[2] / 1e4];
  return (object) => {
    const { x, y } = turned({ x: object.x + dx - vehicle.x, y: object.y + dy - vehicle.y }, yaw);
    return { ...object, x: vehicle.x + x, y: vehicle.y + y, yaw: object.yaw + yaw };
  };
}

// The newest returns of vehicle `id`'s radars.
function returnsOf(frame, id) {
  if (!frame.views[id]?.[RETURNS]) return [];
  const bytes = new DataView(Uint8Array.from(atob(frame.views[id][RETURNS]), (letter) => letter.charCodeAt(0)).buffer);
  const from = fleetOf(frame).get(id);
  return Array.from({ length: bytes.byteLength / 4 }, (_, i) => {
    const x = bytes.getInt16(4 * i, true), y = bytes.getInt16(4 * i + 2, true);
    return { x: from.x + x / 10, y: from.y + (y >> 1) / 10, moving: !!(y & 1) };
  });
}

function fleetOf(frame) {
  const pose = ([x, y, yaw]) => ({ x: x / 100, y: y / 100, yaw: yaw / 100 });
  const sector = (row) => ({ ...pose(row), range: row[3] / 100, half: row[4] / 100 });
  return new Map(frame.vehicles.map(([id, place, sectors, hears]) =>
    [id, { ...vehicleById.get(id), ...pose(place), sectors: chunks(sectors, 5).map(sector), hears }]));
}

// What vehicle `id` reports on one side, ALONE or FUSED; null while it is not on the road.
function viewOf(frame, id, side) {
  if (!frame.views[id]) return null;
  const [flat, missed, due] = frame.views[id][side];
  const tracks = chunks(flat, 16).map(([k, i, m, x, y, vx, vy, major, minor, tilt, radars, flags, length, width, yaw, kind]) => ({
    label: `${k + run.firstStep}-${i}-${m}`,
    x: x / 100, y: y / 100, vx: vx / 10, vy: vy / 10, major: major / 100, minor: minor / 100, tilt: tilt / 10, radars,
    own: !!(flags & 1), stationary: !!(flags & 2), member: !!(flags & 4), isFalse: !!(flags & 8),
    ...boxOf(length, width, yaw), kind: kind ? run.kinds[kind] : null,
  }));
  return { tracks, missed, due };
}

// The vehicles whose evidence can reach `id` within the consensus rounds, itself included.
function withinReach(fleet, id) {
  const reached = new Set([id]);
  for (let round = 0; round < summary.rounds; round++) {
    for (const member of [...reached]) fleet.get(member)?.hears.forEach((other) => reached.add(other));
  }
  return summary.fusion === "central" ? new Set(fleet.keys()) : reached;
}
