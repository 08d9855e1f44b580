// The top-down view. A camera is { x, y, halfWidth, halfHeight } in metres from the run's origin.
const PAINT = {
  own: "#4cc2ff", told: "#ffb224", chosen: "#ffffff", member: "#a9b6cc", truth: "#8794ab", missed: "#c9b8ff",
  wrong: "#ff6b6b", link: "#5fd4a8", grid: "#18233a", night: "#0e1626", building: "#1a2438", wall: "#3a4866",
};
const TRAIL_SECONDS = 2.5;
const VELOCITY_SECONDS = 0.5;
const SIGMAS_95 = Math.sqrt(5.991);
const CAPTION_HEIGHT = 30;

class MapView {
  constructor(canvas, side) {
    Object.assign(this, { canvas, side, pen: canvas.getContext("2d"), targets: [] });
  }

  draw(index, id, camera, layers) {
    const frame = frames[index], fleet = fleetOf(frame), view = viewOf(frame, id, this.side);
    const reached = this.side === FUSED ? withinReach(fleet, id) : new Set([id]);
    this.begin(camera);
    this.drawGrid();
    if (layers.sectors) fleet.forEach((vehicle) => reached.has(vehicle.id) && this.drawSectors(vehicle, vehicle.id === id));
    this.drawScenery();
    if (layers.links && this.side === FUSED) this.drawLinks(fleet, reached);
    if (layers.truth) this.drawTruth(truthOf(frame), view?.missed ?? []);
    const tracks = (view?.tracks ?? []).filter((track) => layers.stationary || !track.stationary);
    if (layers.trails) this.drawTrails(tracks, index, id, layers.labels);
    fleet.forEach((vehicle) => vehicle.id !== id && this.drawVehicle(vehicle, false, reached.has(vehicle.id)));
    tracks.forEach((track) => this.drawTrack(track, layers.labels));
    if (fleet.has(id)) this.drawVehicle(fleet.get(id), true, true);
    this.drawScale();
    return view;
  }

  begin(camera) {
    const { clientWidth: width, clientHeight: height } = this.canvas, ratio = window.devicePixelRatio;
    Object.assign(this.canvas, { width: width * ratio, height: height * ratio });
    const scale = Math.max(Math.min(width / camera.halfWidth, (height - CAPTION_HEIGHT) / camera.halfHeight) / 2, 1e-9);
    Object.assign(this, { camera, width, height, scale, targets: [] });
    this.pen.scale(ratio, ratio);
    Object.assign(this.pen, { lineCap: "round", lineJoin: "round", font: "11px system-ui, sans-serif" });
  }

  pixel({ x, y }) {
    const { camera, scale } = this;
    return [this.width / 2 + (x - camera.x) * scale, (this.height + CAPTION_HEIGHT) / 2 - (y - camera.y) * scale];
  }

  // The track or vehicle under the pointer, as { text, vehicle? }.
  targetAt(x, y) {
    const distance = (target) => Math.hypot(target.at[0] - x, target.at[1] - y);
    const near = this.targets.filter((target) => distance(target) < 12).sort((a, b) => distance(a) - distance(b));
    return near.length ? { text: near.slice(0, 2).map((t) => t.text).join("\n\n"), vehicle: near.find((t) => t.vehicle)?.vehicle } : null;
  }

  paint(trace, { fill, stroke, width = 1, alpha = 1, dash = [] }) {
    const pen = this.pen;
    pen.beginPath();
    trace(pen);
    Object.assign(pen, { globalAlpha: alpha, lineWidth: width, fillStyle: fill, strokeStyle: stroke });
    pen.setLineDash(dash);
    if (fill) pen.fill();
    if (stroke) pen.stroke();
    pen.globalAlpha = 1;
  }

  line(pixels, style) {
    this.paint((pen) => pixels.forEach((at) => pen.lineTo(...at)), style);
  }

  circle(at, radius, style) {
    this.paint((pen) => pen.arc(...at, radius, 0, 2 * Math.PI), style);
  }

  // A closed shape whose corners are given forward and left of `at`, in pixels.
  polygon([x, y], yaw, corners, style) {
    const cos = Math.cos(yaw), sin = Math.sin(yaw);
    const pixels = corners.map(([ahead, left]) => [x + cos * ahead - sin * left, y - sin * ahead - cos * left]);
    this.line([...pixels, pixels[0]], style);
  }

  text(words, x, y, colour) {
    Object.assign(this.pen, { fillStyle: colour, strokeStyle: PAINT.night, lineWidth: 3 });
    this.pen.setLineDash([]);
    this.pen.strokeText(words, x, y);
    this.pen.fillText(words, x, y);
  }

  drawGrid() {
    const step = roundStep(110 / this.scale) * this.scale, [x0, y0] = this.pixel({ x: 0, y: 0 });
    for (let x = x0 % step; x < this.width; x += step) this.line([[x, 0], [x, this.height]], { stroke: PAINT.grid });
    for (let y = y0 % step; y < this.height; y += step) this.line([[0, y], [this.width, y]], { stroke: PAINT.grid });
  }

  drawScenery() {
    const pixel = ([x, y]) => this.pixel({ x: x - run.origin[0], y: y - run.origin[1] });
    for (const [x, y, degrees, length, width] of run.buildings) {
      const corners = [[1, 1], [1, -1], [-1, -1], [-1, 1]].map(([a, b]) => [(a * length * this.scale) / 2, (b * width * this.scale) / 2]);
      this.polygon(pixel([x, y]), (degrees * Math.PI) / 180, corners, { fill: PAINT.building, stroke: PAINT.wall });
    }
    run.reflectors.forEach((row) => this.line(row.map(pixel), { stroke: PAINT.wall, width: 2 }));
  }

  drawScale() {
    const metres = roundStep(110 / this.scale), end = 14 + metres * this.scale, y = this.height - 14;
    this.line([[14, y - 4], [14, y], [end, y], [end, y - 4]], { stroke: PAINT.member });
    this.text(`${+metres.toPrecision(1)} m`, end + 6, y + 1, PAINT.member);
  }

  drawSectors(vehicle, chosen) {
    const colour = chosen ? PAINT.own : PAINT.told;
    for (const sector of vehicle.sectors) {
      const trace = (pen) => {
        if (sector.half < 3.13) pen.moveTo(...this.pixel(sector));
        pen.arc(...this.pixel(sector), sector.range * this.scale, -sector.yaw - sector.half, -sector.yaw + sector.half);
        pen.closePath();
      };
      this.paint(trace, { fill: colour, alpha: chosen ? 0.1 : 0.012 });
      this.paint(trace, { stroke: colour, alpha: chosen ? 0.55 : 0.13 });
    }
  }

  drawLinks(fleet, reached) {
    const trace = (pen) => fleet.forEach((vehicle) => {
      for (const other of reached.has(vehicle.id) ? vehicle.hears : []) {
        if (!fleet.has(other) || (other < vehicle.id && reached.has(other) && fleet.get(other).hears.includes(vehicle.id))) continue;
        pen.moveTo(...this.pixel(vehicle));
        pen.lineTo(...this.pixel(fleet.get(other)));
      }
    });
    this.paint(trace, { stroke: PAINT.link, alpha: 0.3, dash: [2, 4] });
  }

  drawTruth(truth, missed) {
    truth.forEach((object) => this.circle(this.pixel(object), 2, { fill: PAINT.truth }));
    missed.forEach((row) => this.circle(this.pixel(truth[row]), 7, { stroke: PAINT.missed, width: 1.3, alpha: 0.85 }));
  }

  drawTrails(tracks, index, id, labelled) {
    const trails = new Map(tracks.map((track) => [track.label, []]));
    for (let i = index; i >= 0 && frames[index].elapsed - frames[i].elapsed <= TRAIL_SECONDS; i--) {
      viewOf(frames[i], id, this.side)?.tracks.forEach((track) => trails.get(track.label)?.push(this.pixel(track)));
    }
    for (const { label, own } of tracks) {
      const stroke = labelled ? labelColour(label) : own ? PAINT.own : PAINT.told;
      this.line(trails.get(label), { stroke, width: 2, alpha: labelled ? 0.8 : 0.35 });
    }
  }

  drawVehicle(vehicle, chosen, reached) {
    const at = this.pixel(vehicle), size = chosen ? 1.25 : 1.1;
    const corners = vehicle.fixed ? [[6, 6], [6, -6], [-6, -6], [-6, 6]] : [[11, 0], [-7, 7], [-4, 0], [-7, -7]];
    const style = chosen ? { fill: PAINT.chosen, stroke: PAINT.night } : { fill: PAINT.member, alpha: reached ? 0.6 : 0.22 };
    this.polygon(at, vehicle.yaw, corners.map(([ahead, left]) => [size * ahead, size * left]), style);
    if (chosen) this.text(vehicle.name, at[0] - this.pen.measureText(vehicle.name).width / 2, at[1] - 17, PAINT.chosen);
    this.targets.push({ at, vehicle, text: `${vehicle.name}, id ${vehicle.id}\nhears ${plural(vehicle.hears.length, "neighbour")}` });
  }

  drawTrack(track, labelled) {
    const at = this.pixel(track), [x, y] = at, colour = track.own ? PAINT.own : PAINT.told;
    const radii = [track.major, track.minor].map((sigma) => sigma * SIGMAS_95 * this.scale);
    const ahead = { x: track.x + track.vx * VELOCITY_SECONDS, y: track.y + track.vy * VELOCITY_SECONDS };
    this.paint((pen) => pen.ellipse(x, y, ...radii, -track.tilt, 0, 2 * Math.PI), { fill: colour, alpha: 0.25 });
    this.line([at, this.pixel(ahead)], { stroke: colour, width: 1.3 });
    const size = track.stationary ? 3.5 : 4.5, style = { fill: colour, stroke: PAINT.night };
    if (track.own) this.circle(at, size, style);
    else this.polygon(at, Math.PI / 4, [[size, size], [size, -size], [-size, -size], [-size, size]], style);
    for (const turn of track.isFalse ? [6, -6] : []) this.line([[x - 6, y - turn], [x + 6, y + turn]], { stroke: PAINT.wrong, width: 1.8 });
    if (labelled) this.text(track.label.replace(/^\d+(\d{3}-)/, "…$1"), x + 8, y - 7, labelColour(track.label));
    this.targets.push({ at, text: describeTrack(track) });
  }
}

// The colour that the label has in RViz too: its hue is the CRC-32 of its text.
function labelColour(label) {
  let crc = -1;
  for (const letter of label) {
    crc ^= letter.charCodeAt(0);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return `hsl(${(~crc >>> 0) % 360}, 85%, 60%)`;
}

function describeTrack(track) {
  const notes = [track.member && "a fleet member", track.stationary && "stationary", track.isFalse && "false"];
  return [
    [`Track ${track.label}`, ...notes.filter(Boolean)].join(", "),
    `x ${(track.x + run.origin[0]).toFixed(2)} m, y ${(track.y + run.origin[1]).toFixed(2)} m, σ ${track.major.toFixed(2)} m`,
    `${Math.hypot(track.vx, track.vy).toFixed(1)} m/s, supported by ${plural(track.radars, "vehicle")}`,
  ].join("\n");
}

// Cameras that hold nearly all that vehicle `id` ever reports: one at rest, one that travels with the vehicle.
function camerasFor(id) {
  const present = frames.filter((frame) => frame.views[id]), still = [], travelling = [];
  for (const frame of present.filter((_, i) => i % Math.ceil(present.length / 100) === 0)) {
    const vehicle = fleetOf(frame).get(id);
    for (const { x, y } of [vehicle, ...viewOf(frame, id, FUSED).tracks]) {
      still.push([x, y]);
      travelling.push([x - vehicle.x, y - vehicle.y]);
    }
  }
  return { still: enclose(still), travelling: enclose(travelling) };
}

function enclose(points) {
  const [[x, halfWidth], [y, halfHeight]] = [0, 1].map((axis) => {
    const sorted = Float64Array.from(points, (point) => point[axis]).sort(), spare = Math.floor(sorted.length / 200);
    const [low, high] = [sorted[spare] ?? 0, sorted[sorted.length - 1 - spare] ?? 0];
    return [(low + high) / 2, Math.max(0.54 * (high - low) + 4, 15)];
  });
  return { x, y, halfWidth, halfHeight };
}
