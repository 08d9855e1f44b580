// The top-down view.
const PAINT = {
  own: "#4cc2ff", told: "#ffb224", chosen: "#ffffff", member: "#a9b6cc", truth: "#8794ab", missed: "#c9b8ff",
  wrong: "#ff6b6b", link: "#5fd4a8", grid: "#18233a", building: "#1a2438", wall: "#3a4866",
  standing: "#7f8ca6", moving: "#7cf29a",
};
const TRAIL_SECONDS = 2.5;
const VELOCITY_SECONDS = 0.5;
const SIGMAS_95 = Math.sqrt(5.991);
const AFTERGLOW_SECONDS = 0.6; // Standing returns linger, so that rails and walls show as lines.
const STANDING_ALPHA = 0.45; // What stands is drawn faintly, so that the traffic stands out.
const SMALLEST_BOX = 7; // Pixels; a shorter box is drawn as a mark.

class MapView extends Canvas {
  constructor(canvas, side) {
    super(canvas);
    Object.assign(this, { side, targets: [] });
  }

  draw(index, id, camera, layers) {
    const frame = frames[index], fleet = fleetOf(frame), view = viewOf(frame, id, this.side);
    const reached = this.side === FUSED ? withinReach(fleet, id) : new Set([id]);
    this.begin(camera);
    this.targets = [];
    this.drawGrid();
    if (layers.sectors) fleet.forEach((vehicle) => reached.has(vehicle.id) && this.drawSectors(vehicle, vehicle.id === id));
    const seen = asSeenBy(frame, fleet.get(id));
    this.drawScenery(seen);
    if (layers.links && this.side === FUSED) this.drawLinks(fleet, reached);
    if (layers.returns) this.drawReturns(index, id);
    if (layers.truth) this.drawTruth(truthOf(frame).map(seen), view?.missed ?? []);
    const tracks = (view?.tracks ?? []).filter((track) => layers.stationary || !track.stationary);
    if (layers.trails) this.drawTrails(tracks, index, id, layers.labels);
    fleet.forEach((vehicle) => vehicle.id !== id && this.drawVehicle(vehicle, false, reached.has(vehicle.id)));
    tracks.forEach((track) => this.drawTrack(track, layers));
    if (fleet.has(id)) this.drawVehicle(fleet.get(id), true, true);
    this.drawScale();
    return view;
  }

  // The track or vehicle under the pointer, as { text, vehicle? }.
  targetAt(x, y) {
    const distance = (target) => Math.hypot(target.at[0] - x, target.at[1] - y);
    const near = this.targets.filter((target) => distance(target) < 12).sort((a, b) => distance(a) - distance(b));
    return near.length ? { text: near.slice(0, 2).map((t) => t.text).join("\n\n"), vehicle: near.find((t) => t.vehicle)?.vehicle } : null;
  }

  drawGrid() {
    const step = roundStep(110 / this.scale), count = Math.ceil(Math.hypot(this.width, this.height) / this.scale / step / 2) + 1;
    const [x0, y0] = [this.camera.x, this.camera.y].map((middle) => Math.round(middle / step));
    const node = (i, j) => this.pixel({ x: (x0 + i) * step, y: (y0 + j) * step });
    for (let i = -count; i <= count; i++) {
      this.line([node(i, -count), node(i, count)], { stroke: PAINT.grid });
      this.line([node(-count, i), node(count, i)], { stroke: PAINT.grid });
    }
  }

  drawScenery(seen) {
    const place = ([x, y], yaw = 0) => seen({ x: x - run.origin[0], y: y - run.origin[1], yaw });
    for (const [x, y, degrees, length, width] of run.buildings) {
      this.box({ ...place([x, y], (degrees * Math.PI) / 180), length, width }, { fill: PAINT.building, stroke: PAINT.wall });
    }
    run.reflectors.forEach((row) => this.line(row.map((corner) => this.pixel(place(corner))), { stroke: PAINT.wall, width: 2 }));
  }

  drawScale() {
    const metres = roundStep(110 / this.scale), end = 14 + metres * this.scale, y = this.height - 14;
    this.line([[14, y - 4], [14, y], [end, y], [end, y - 4]], { stroke: PAINT.member });
    this.text(`${+metres.toPrecision(1)} m`, end + 6, y + 1, PAINT.member);
  }

  drawSectors(vehicle, chosen) {
    const colour = chosen ? PAINT.own : PAINT.told;
    for (const sector of vehicle.sectors) {
      const middle = this.camera.turn - sector.yaw;
      const trace = (pen) => {
        if (sector.half < 3.13) pen.moveTo(...this.pixel(sector));
        pen.arc(...this.pixel(sector), sector.range * this.scale, middle - sector.half, middle + sector.half);
        pen.closePath();
      };
      this.paint(trace, { fill: colour, alpha: chosen ? 0.1 / Math.sqrt(vehicle.sectors.length) : 0.012 });
      this.paint(trace, { stroke: colour, alpha: chosen ? 0.55 / Math.sqrt(vehicle.sectors.length) : 0.13 });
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

  drawReturns(index, id) {
    for (let i = index; i >= 0; i--) {
      const fresh = 1 - (frames[index].elapsed - frames[i].elapsed) / AFTERGLOW_SECONDS;
      if (fresh <= 0) break;
      this.dots(returnsOf(frames[i], id).filter(({ moving }) => !moving), 1.6, { fill: PAINT.standing, alpha: 0.8 * fresh });
    }
    this.dots(returnsOf(frames[index], id).filter(({ moving }) => moving), 2.6, { fill: PAINT.moving });
  }

  showsBox({ length, width }) {
    return width > 0 && length * this.scale >= SMALLEST_BOX;
  }

  drawTruth(truth, missed) {
    for (const object of truth) {
      if (this.showsBox(object)) this.box(object, { stroke: PAINT.truth, alpha: 0.8 });
      else this.circle(this.pixel(object), 2, { fill: PAINT.truth });
    }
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
    const style = chosen ? { fill: PAINT.chosen, stroke: NIGHT } : { fill: PAINT.member, alpha: reached ? 0.6 : 0.22 };
    this.polygon(at, vehicle.yaw, corners.map(([ahead, left]) => [size * ahead, size * left]), style);
    if (chosen) this.text(vehicle.name, at[0] - this.pen.measureText(vehicle.name).width / 2, at[1] - 17, PAINT.chosen);
    this.targets.push({ at, vehicle, text: `${vehicle.name}, id ${vehicle.id}\nhears ${plural(vehicle.hears.length, "neighbour")}` });
  }

  drawTrack(track, layers) {
    const at = this.pixel(track), [x, y] = at, colour = track.own ? PAINT.own : PAINT.told;
    const radii = [track.major, track.minor].map((sigma) => sigma * SIGMAS_95 * this.scale);
    const ahead = { x: track.x + track.vx * VELOCITY_SECONDS, y: track.y + track.vy * VELOCITY_SECONDS };
    this.paint((pen) => pen.ellipse(x, y, ...radii, this.camera.turn - track.tilt, 0, 2 * Math.PI), { fill: colour, alpha: track.length ? 0.1 : 0.25 });
    this.line([at, this.pixel(ahead)], { stroke: colour, width: 1.3 });
    const alpha = track.stationary ? STANDING_ALPHA : 1;
    const size = track.stationary ? 3.5 : 4.5, style = { fill: colour, stroke: NIGHT, alpha };
    if (this.showsBox(track)) {
      this.box(track, { fill: colour, alpha: 0.3 * alpha });
      this.box(track, { stroke: colour, width: track.stationary ? 1 : 1.7, alpha });
    } else if (track.own) this.circle(at, size, style);
    else this.polygon(at, this.camera.turn + Math.PI / 4, [[size, size], [size, -size], [-size, -size], [-size, size]], style);
    for (const turn of track.isFalse ? [6, -6] : []) this.line([[x - 6, y - turn], [x + 6, y + turn]], { stroke: PAINT.wrong, width: 1.8 });
    if (layers.classes && track.kind && !track.stationary) this.caption(track.kind, x, y + 15 + (track.width * this.scale) / 2, colour);
    if (layers.labels) this.text(track.label.replace(/^\d+(\d{3}-)/, "…$1"), x + 8, y - 7, labelColour(track.label));
    this.targets.push({ at, text: describeTrack(track) });
  }
}

// The hue that the label has in RViz too: the CRC-32 of its text.
function labelColour(label) {
  let crc = -1;
  for (const letter of label) {
    crc ^= letter.charCodeAt(0);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return `hsl(${(~crc >>> 0) % 360}, 85%, 60%)`;
}

function describeTrack(track) {
  const notes = [track.kind, track.member && "a fleet member", track.stationary && "stationary", track.isFalse && "false"];
  return [
    [`Track ${track.label}`, ...notes.filter(Boolean)].join(", "),
    `x ${(track.x + run.origin[0]).toFixed(2)} m, y ${(track.y + run.origin[1]).toFixed(2)} m, σ ${track.major.toFixed(2)} m`,
    `${Math.hypot(track.vx, track.vy).toFixed(1)} m/s, supported by ${plural(track.radars, "vehicle")}`,
    track.length && `${track.length.toFixed(1)} m long${track.width ? `, ${track.width.toFixed(1)} m wide` : ""}`,
  ].filter(Boolean).join("\n");
}
