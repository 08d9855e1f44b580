const LEFT_OUT = scored ? 0.005 : 0.04; // The share of tracks beyond each edge. Without truth, ghosts are among them.

// Cameras that hold nearly all that vehicle `id` ever reports: one at rest, one that travels with the vehicle, and one
// that turns with it too. Where there is traffic, what stands by the wayside is left out.
function camerasFor(id) {
  const present = frames.filter((frame) => frame.views[id]), still = [], travelling = [], turning = [];
  for (const frame of present.filter((_, i) => i % Math.ceil(present.length / 100) === 0)) {
    const vehicle = fleetOf(frame).get(id);
    const { tracks } = viewOf(frame, id, FUSED), traffic = tracks.filter((track) => !track.stationary && !track.isFalse);
    for (const { x, y } of [vehicle, ...(traffic.length ? traffic : tracks)]) {
      const offset = { x: x - vehicle.x, y: y - vehicle.y };
      still.push({ x, y });
      travelling.push(offset);
      turning.push(turned(offset, -vehicle.yaw));
    }
  }
  return { still: enclose(still), travelling: enclose(travelling), turning: enclose(turning) };
}

// `camera`, which is relative to `vehicle`, in the run's frame.
function carried(camera, vehicle, turning) {
  const turn = turning ? vehicle.yaw : 0, { x, y } = turned(camera, turn);
  return { ...camera, x: vehicle.x + x, y: vehicle.y + y, turn };
}

function enclose(points) {
  const [[x, halfWidth], [y, halfHeight]] = ["x", "y"].map((axis) => {
    const sorted = Float64Array.from(points, (point) => point[axis]).sort(), spare = Math.floor(sorted.length * LEFT_OUT);
    const [low, high] = [sorted[spare] ?? 0, sorted[sorted.length - 1 - spare] ?? 0];
    return [(low + high) / 2, Math.max(0.54 * (high - low) + 4, 15)];
  });
  return { x, y, halfWidth, halfHeight, turn: 0 };
}
