// The controls. The address keeps the view, so report.html#vehicle=NAME&time=SECONDS links to a moment.
const FOLLOW_BEYOND = 1.6; // The camera travels when the whole drive is this many times the vehicle's surroundings.
const TURN_BEYOND = 1.1; // It turns too when that enlarges the picture this many times.
const STACK_BEYOND = 3; // The maps lie one above the other when the scene is this many times as wide as high.
const elapsed = frames.map((frame) => frame.elapsed);
const followed = run.vehicles.filter((vehicle) => vehicle.followed && frames.some((frame) => frame.views[vehicle.id]));
const maps = [new MapView($("alone"), ALONE), new MapView($("fused"), FUSED)];
const state = { vehicle: null, index: 0, cameras: null, camera: null, playing: null };
const layer = (name) => document.querySelector(`#layers [name=${name}]`);
let charts = [];

function render() {
  const layers = Object.fromEntries([...document.querySelectorAll("#layers input")].map((box) => [box.name, box.checked]));
  const { id } = state.vehicle, frame = frames[state.index];
  const camera = layers.follow ? carried(state.camera, fleetOf(frames[nearestOnRoad(id)]).get(id), layers.turn) : state.camera;
  const [alone, fused] = maps.map((map) => map.draw(state.index, id, camera, layers));
  const told = fused?.tracks.filter((track) => !track.own && !track.isFalse).length;
  $("alone-count").textContent = caption(alone);
  $("fused-count").textContent = caption(fused);
  $("gain").textContent = told ? `${told} only through neighbours` : "";
  $("time").value = state.index;
  Object.assign($("clock"), { textContent: `${number(frame.elapsed, 1)} of ${number(run.duration, 1, " s")}`, title: `Stamp ${frame.stamp}` });
  charts.forEach((chart) => chart.show(frame.elapsed));
}

function caption(view) {
  if (!view) return `${state.vehicle.name} is not on the road`;
  const moving = view.tracks.filter((track) => !track.stationary).length;
  if (view.due === null) return plural(view.tracks.length, "object") + (moving < view.tracks.length ? `, ${moving} moving` : "");
  const wrong = view.tracks.filter((track) => track.isFalse).length;
  return `${view.due - view.missed.length} of ${plural(view.due, "object")}${wrong ? `, ${wrong} false` : ""}`;
}

function nearestOnRoad(id) {
  const away = frames.map((frame, i) => (frame.views[id] ? Math.abs(i - state.index) : Infinity));
  return away.indexOf(Math.min(...away));
}

function choose(vehicle) {
  const { still, travelling, turning } = (state.cameras = camerasFor(vehicle.id));
  const size = (camera) => Math.max(camera.halfWidth, camera.halfHeight);
  state.vehicle = vehicle;
  state.index = nearestOnRoad(vehicle.id);
  $("vehicle").value = vehicle.id;
  layer("follow").checked = (solo && !vehicle.fixed) || size(still) > FOLLOW_BEYOND * size(travelling);
  const flat = (camera) => Math.max(camera.halfWidth / STACK_BEYOND, camera.halfHeight);
  layer("turn").checked = layer("follow").checked && (solo || flat(travelling) > TURN_BEYOND * flat(turning));
  fit();
  redraw();
}

function fit() {
  const follow = layer("follow").checked;
  state.camera = { ...state.cameras[follow ? (layer("turn").checked ? "turning" : "travelling") : "still"] };
  layer("turn").disabled = !follow;
  $("maps").classList.toggle("stacked", !solo && state.camera.halfWidth > STACK_BEYOND * state.camera.halfHeight);
}

function redraw() {
  const series = run.series.vehicles[$("scope").value === "fleet" ? "" : state.vehicle.name];
  charts.forEach((chart) => chart.draw(series));
  showCalibration(state.vehicle.name);
  render();
}

function seek(time) {
  state.index = indexAt(elapsed, time);
  render();
}

function zoom(factor) {
  const limited = Math.min(Math.max(factor, 1 / state.camera.halfWidth), 1e6 / state.camera.halfWidth);
  state.camera.halfWidth *= limited;
  state.camera.halfHeight *= limited;
  render();
}

function togglePlay() {
  const playing = (state.playing = state.playing ? null : { time: elapsed[state.index], at: performance.now() });
  $("play").textContent = playing ? "Pause" : "Play";
  const tick = () => {
    if (state.playing !== playing) return;
    if (indexAt(elapsed, playing.time) !== state.index) playing.time = elapsed[state.index]; // The user has moved the slider.
    playing.time += ((performance.now() - playing.at) / 1000) * $("speed").value;
    playing.at = performance.now();
    if (playing.time > run.duration + run.period) playing.time = elapsed[0];
    if (indexAt(elapsed, playing.time) !== state.index) seek(playing.time);
    requestAnimationFrame(tick);
  };
  if (playing) tick();
}

function connectMap(map) {
  let dragged = 0;
  map.canvas.onpointerdown = () => (dragged = 0);
  map.canvas.onpointermove = (event) => {
    const target = event.buttons ? null : map.targetAt(event.offsetX, event.offsetY), tip = $("tip");
    Object.assign(tip, { hidden: !target, textContent: target?.text });
    Object.assign(tip.style, { left: `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`, top: `${event.clientY + 14}px` });
    if (!event.buttons) return;
    dragged += Math.hypot(event.movementX, event.movementY);
    state.camera.x -= event.movementX / map.scale;
    state.camera.y += event.movementY / map.scale;
    render();
  };
  map.canvas.onpointerleave = () => ($("tip").hidden = true);
  map.canvas.onclick = (event) => {
    const id = map.targetAt(event.offsetX, event.offsetY)?.vehicle?.id, vehicle = followed.find((other) => other.id === id);
    if (vehicle && dragged < 4) choose(vehicle);
  };
  map.canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 100))));
  };
}

function connectControls() {
  $("vehicle").append(...followed.map((vehicle) => element("option", { value: vehicle.id }, vehicle.name)));
  $("vehicle").onchange = () => choose(vehicleById.get(+$("vehicle").value));
  $("time").max = frames.length - 1;
  $("time").oninput = () => seek(elapsed[$("time").value]);
  $("layers").onchange = (event) => { if (["follow", "turn"].includes(event.target.name)) fit(); render(); };
  $("fit").onclick = () => { fit(); render(); };
  $("zoom-in").onclick = () => zoom(1 / 1.5);
  $("zoom-out").onclick = () => zoom(1.5);
  $("play").onclick = togglePlay;
  $("scope").onchange = window.onresize = redraw;
  window.onhashchange = openAddress;
  document.onchange = document.onclick = () =>
    history.replaceState(null, "", `#vehicle=${state.vehicle.name}&time=${elapsed[state.index]}`);
  maps.forEach(connectMap);
}

// The vehicle and frame that show both own tracks and tracks from neighbours best; of equals, the middle one.
function tellingMoment(vehicles) {
  const every = Math.ceil(frames.length / 150);
  const moments = vehicles.flatMap((vehicle) => frames.filter((frame) => frame.views[vehicle.id])
    .filter((_, i) => i % every === 0)
    .map((frame) => {
      const tracks = viewOf(frame, vehicle.id, FUSED).tracks.filter((track) => !track.isFalse);
      const own = tracks.filter((track) => track.own).length;
      return { vehicle, time: frame.elapsed, worth: (tracks.length - own) * Math.sqrt(own + 0.1) };
    }));
  const most = Math.max(...moments.map(({ worth }) => worth)), best = moments.filter(({ worth }) => worth === most);
  return best[best.length >> 1];
}

function openAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const named = followed.filter(({ name }) => name === address.get("vehicle"));
  const { vehicle, time } = tellingMoment(named.length ? named : followed);
  choose(vehicle);
  seek(address.has("time") ? +address.get("time") : time);
}

document.body.classList.toggle("no-truth", !scored);
document.body.classList.toggle("solo", solo);
document.body.classList.toggle("no-returns", !frames.some((frame) => Object.values(frame.views).some((view) => view[RETURNS])));
layer("returns").checked = layer("classes").checked = !scored; // Without truth, the returns are what to judge by.
showFacts();
showFindings();
showTiles();
showTables();
if (followed.length) {
  charts = CHARTS.filter(({ lines }) => lines[0][0] in run.series.vehicles[""]).map((chart) => new Chart($("charts"), chart, seek));
  connectControls();
  openAddress();
} else {
  $("playback").hidden = $("scope").parentNode.hidden = true;
}
