// Drawing in metres. A camera is { x, y, halfWidth, halfHeight, turn }: metres from the run's origin, and the direction
// that points to the right.
const CAPTION_HEIGHT = 30;
const NIGHT = "#0e1626";

class Canvas {
  constructor(canvas) {
    Object.assign(this, { canvas, pen: canvas.getContext("2d") });
  }

  begin(camera) {
    const { clientWidth: width, clientHeight: height } = this.canvas, ratio = window.devicePixelRatio;
    Object.assign(this.canvas, { width: width * ratio, height: height * ratio });
    const scale = Math.max(Math.min(width / camera.halfWidth, (height - CAPTION_HEIGHT) / camera.halfHeight) / 2, 1e-9);
    Object.assign(this, { camera, width, height, scale, captions: [] });
    this.pen.scale(ratio, ratio);
    Object.assign(this.pen, { lineCap: "round", lineJoin: "round", font: "11px system-ui, sans-serif" });
  }

  pixel(place) {
    const { camera, scale } = this, { x, y } = turned({ x: place.x - camera.x, y: place.y - camera.y }, -camera.turn);
    return [this.width / 2 + x * scale, (this.height + CAPTION_HEIGHT) / 2 - y * scale];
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
    const cos = Math.cos(yaw - this.camera.turn), sin = Math.sin(yaw - this.camera.turn);
    const pixels = corners.map(([ahead, left]) => [x + cos * ahead - sin * left, y - sin * ahead - cos * left]);
    this.line([...pixels, pixels[0]], style);
  }

  text(words, x, y, colour) {
    Object.assign(this.pen, { fillStyle: colour, strokeStyle: NIGHT, lineWidth: 3 });
    this.pen.setLineDash([]);
    this.pen.strokeText(words, x, y);
    this.pen.fillText(words, x, y);
  }

  // Centred text, unless it would cover an earlier caption.
  caption(words, x, y, colour) {
    const half = this.pen.measureText(words).width / 2;
    if (this.captions.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 11)) return;
    this.captions.push({ x, y, half });
    this.text(words, x - half, y, colour);
  }

  box(object, style) {
    const [ahead, left] = [object.length, object.width].map((metres) => (metres * this.scale) / 2);
    this.polygon(this.pixel(object), object.yaw, [[ahead, left], [ahead, -left], [-ahead, -left], [-ahead, left]], style);
  }

  dots(places, size, style) {
    this.paint((pen) => places.forEach((place) => pen.rect(...this.pixel(place).map((at) => at - size / 2), size, size)), style);
  }
}
