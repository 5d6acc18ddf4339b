"use strict";

const LEVEL_COLOURS = ["#1b9e77", "#7570b3", "#e7298a", "#a6761d", "#0099c6", "#66a61e", "#444444"];
const COLOURS = { line: "#c3ccd6", ellipse: "#2a6fb0", suspect: "#f08c00", rejected: "#d3200e", station: "#4a5866", shift: "#b0218f" };
/** From small errors to large ones. */
const RAMP = [[253, 214, 60], [122, 200, 82], [33, 145, 140], [59, 82, 139], [68, 1, 84]];

const errorOfClass = (errorClass) => (errorClass > 0 ? 1e-4 * 2 ** ((errorClass - 1) / 4) : null);

/** The value below which that share of the positive ones lie. */
function quantile(values, share) {
  const sorted = Float64Array.from(values.filter((value) => value > 0)).sort();
  return sorted[Math.floor(share * sorted.length)];
}

/** The largest of 1, 2 and 5 times a power of ten that is not above the value. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * 1.000001);
}

function formatLength(metres) {
  const [size, unit] = metres >= 1000 ? [1000, "km"] : metres >= 1 ? [1, "m"] : [0.001, "mm"];
  return `${+(metres / size).toPrecision(3)} ${unit}`;
}

/** Draws the data of map_data.cpp on a canvas. Map units are metres east and north. */
class NetworkMap {
  constructor(canvas, text, onSelect) {
    const end = (text + "\n").indexOf("\n");
    const data = JSON.parse(text.slice(0, end));
    Object.assign(this, { index: text.slice(end + 1), showErrors: false, showShifts: false });
    Object.assign(this, { canvas, data, onSelect, showLines: true, showEllipses: true, ellipseSize: 1, selected: [] });
    this.stations = data.stations.map(([id, x, y, status, level, major, minor, azimuth, up, ...shift]) => (
      { id, x, y, status, level, major, minor, azimuth, up, shift, error: Math.max(major, up) }));
    this.byId = new Map(this.stations.map((station) => [station.id, station]));
    this.typicalError = quantile(this.stations.map(({ major }) => major), 0.75);
    this.typicalShift = quantile(this.stations.map(({ shift }) => Math.hypot(shift[0], shift[1])), 0.75);
    this.errorRange = [0.02, 0.98].map((share) => quantile(this.stations.map(({ error }) => error), share));
    if (data.density) {
      const { counts, errors } = data.density;
      const most = counts.reduce((a, b) => Math.max(a, b));
      this.density = NetworkMap.image(counts, (count) => [90, 120, 150, 170 * Math.sqrt(count / most)]);
      this.errors = NetworkMap.image(errors, (own) => [...this.errorColour(errorOfClass(own)), own > 0 ? 220 : 0]);
    }
    this.listen();
    if (this.stations.length) this.fit(this.stations);
  }

  static image(cells, colourOf) {
    const side = Math.sqrt(cells.length);
    const image = Object.assign(document.createElement("canvas"), { width: side, height: side });
    const pixels = new ImageData(side, side);
    cells.forEach((value, cell) => {
      const flipped = (side - 1 - Math.floor(cell / side)) * side + (cell % side);
      pixels.data.set(colourOf(value), 4 * flipped);
    });
    image.getContext("2d").putImageData(pixels, 0, 0);
    return image;
  }

  static colourOf(station) {
    if (station.status === "fixed") return "black";
    if (station.status !== "adjusted" && station.status !== "height-only") return COLOURS.rejected;
    return station.level > 1 ? LEVEL_COLOURS[(station.level - 2) % LEVEL_COLOURS.length] : COLOURS.station;
  }

  /** Red, green and blue, on a logarithmic scale. */
  errorColour(error) {
    const [least, most] = this.errorRange;
    const place = (RAMP.length - 1) * Math.min(Math.max(Math.log(error / least) / Math.log(most / least) || 0, 0), 0.9999);
    const step = Math.floor(place);
    return RAMP[step].map((value, part) => Math.round(value + (place - step) * (RAMP[step + 1][part] - value)));
  }

  /** The station with that id, or else the first whose id has those letters in it. */
  find(query) {
    const letters = query.toLowerCase();
    if (this.byId.has(query)) return this.byId.get(query);
    let partial = this.stations.find(({ id }) => id.toLowerCase().includes(letters));
    let id = "";
    for (let start = 0, end; start < this.index.length; start = end + 1) {
      end = this.index.indexOf("\n", start);
      if (end < 0) end = this.index.length;
      const rest = this.index.slice(start + 8, end);
      id = id.slice(0, this.index.charCodeAt(start) - 63) + (rest.includes("%") ? decodeURIComponent(rest) : rest);
      if (id === query) return this.listed(id, start);
      if (!partial && id.toLowerCase().includes(letters)) partial = this.listed(id, start);
    }
    return partial;
  }

  /** A station that is not drawn, from its line of the index. */
  listed(id, start) {
    const digits = Array.from(this.index.slice(start + 1, start + 8), (letter) => letter.charCodeAt(0) - 63);
    const [cell, cells] = [digits.slice(0, 5).reduce((sum, digit) => 64 * sum + digit), 2 ** 15];
    const station = { id, status: this.data.statuses[digits[5] >> 1], level: 1, major: null, up: null, shift: [], error: errorOfClass(digits[6]), rough: true };
    if (digits[5] % 2 === 0 || !this.data.density) return station;
    const { west, south, side } = this.data.density;
    return { ...station, x: west + (side * ((cell % cells) + 0.5)) / cells, y: south + (side * (Math.floor(cell / cells) + 0.5)) / cells };
  }

  listen() {
    let dragged = 0;
    const offset = (event) => [event.offsetX - this.canvas.clientWidth / 2, this.canvas.clientHeight / 2 - event.offsetY];
    this.canvas.addEventListener("pointerdown", () => { dragged = 0; });
    this.canvas.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) return;
      dragged += Math.hypot(event.movementX, event.movementY);
      this.x -= event.movementX / this.scale;
      this.y += event.movementY / this.scale;
      this.redraw();
    });
    this.canvas.addEventListener("click", (event) => {
      if (dragged > 4) return;
      const [right, up] = offset(event);
      const away = (station) => Math.hypot((station.x - this.x) * this.scale - right, (station.y - this.y) * this.scale - up);
      const nearest = this.stations.reduce((a, b) => (away(b) < away(a) ? b : a));
      if (away(nearest) < 16) this.select([nearest]);
    });
    this.canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, ...offset(event));
    }, { passive: false });
    addEventListener("resize", () => this.redraw());
  }

  /** Keeps the point at the given pixels from the middle where it is. */
  zoom(factor, right = 0, up = 0) {
    this.x += (right / this.scale) * (1 - 1 / factor);
    this.y += (up / this.scale) * (1 - 1 / factor);
    this.scale *= factor;
    this.redraw();
  }

  fit(stations, leastSpan = 1) {
    const range = (key) => stations.reduce(
      ([low, high], station) => [Math.min(low, station[key]), Math.max(high, station[key])], [Infinity, -Infinity]);
    const [[west, east], [south, north]] = [range("x"), range("y")];
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
    this.scale = 0.88 * Math.min(this.canvas.clientWidth / Math.max(east - west, leastSpan),
      this.canvas.clientHeight / Math.max(north - south, leastSpan));
    this.draw();
  }

  select(stations) {
    this.selected = stations;
    this.onSelect(stations);
    this.draw();
  }

  /** Selects the stations and shows them among their nearest neighbours. */
  visit(stations) {
    if (stations[0].x === undefined) return this.select(stations);
    const distances = Float64Array.from(this.stations, (other) => Math.hypot(other.x - stations[0].x, other.y - stations[0].y)).sort();
    this.fit(stations, 2 * distances[Math.min(20, distances.length - 1)] + 1);
    return this.select(stations);
  }

  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    const pixel = (x, y) => [width / 2 + (x - this.x) * this.scale, height / 2 - (y - this.y) * this.scale];
    for (const station of [...this.stations, ...this.selected]) [station.left, station.top] = pixel(station.x, station.y);
    const visible = this.stations.filter(({ left, top }) => left > 0 && left < width && top > 0 && top < height);
    const spacing = Math.sqrt((width * height) / (visible.length + 1));
    if (this.density) {
      const { west, south, side } = this.data.density;
      pen.drawImage(this.showErrors ? this.errors : this.density, ...pixel(west, south + side), side * this.scale, side * this.scale);
    }
    if (this.showLines) this.drawLines(pen, this.data.lines, COLOURS.line, spacing < 8 ? 0.4 : 1);
    const typicalPixels = this.ellipseSize * Math.min(0.2 * Math.max(spacing, 24), 26);
    const perMetre = this.showEllipses && this.typicalError && typicalPixels / this.typicalError;
    const perShift = this.showShifts && this.typicalShift && (12 * this.ellipseSize + typicalPixels) / this.typicalShift;
    if (perMetre) this.drawEllipses(pen, visible, perMetre);
    this.drawStations(pen, visible, spacing);
    if (perShift) NetworkMap.drawShifts(pen, visible, perShift);
    this.drawLines(pen, this.data.suspects, COLOURS.suspect, 3);
    this.drawLines(pen, this.data.rejected, COLOURS.rejected, 3);
    for (const { id, left, top, rough } of this.selected) {
      Object.assign(pen, { strokeStyle: "black", fillStyle: "black", lineWidth: 2 });
      pen.strokeRect(left - 8, top - 8, 16, 16);
      if (visible.length >= 200 || rough) pen.fillText(id, left + 11, top - 8);
    }
    NetworkMap.drawBar(pen, height - 14, this.scale, "", "black");
    if (perMetre) NetworkMap.drawBar(pen, height - 36, perMetre, " of error", COLOURS.ellipse);
    if (perShift) NetworkMap.drawBar(pen, height - (perMetre ? 58 : 36), perShift, " of shift", COLOURS.shift);
  }

  drawLines(pen, ends, colour, lineWidth) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(pen, { strokeStyle: colour, lineWidth, lineCap: lineWidth > 1 ? "round" : "butt" });
    for (let first = 0; first < ends.length; first += 400) { // one long path is slow to stroke
      pen.beginPath();
      for (let next = first; next < Math.min(first + 400, ends.length); next += 2) {
        const [from, to] = [this.stations[ends[next]], this.stations[ends[next + 1]]];
        if (Math.max(from.left, to.left) < 0 || Math.min(from.left, to.left) > width) continue;
        if (Math.max(from.top, to.top) < 0 || Math.min(from.top, to.top) > height) continue;
        pen.moveTo(from.left, from.top);
        pen.lineTo(to.left + 0.01, to.top);
      }
      pen.stroke();
    }
  }

  /** In a crowd, only the first in each patch of the screen. The weakest and the most shifted come first. */
  static thin(stations) {
    const taken = new Set();
    return stations.length <= 500 ? stations : stations.filter(({ left, top }) => {
      const patch = 4096 * Math.floor(left / 22) + Math.floor(top / 22);
      return !taken.has(patch) && taken.add(patch);
    });
  }

  static drawShifts(pen, visible, perMetre) {
    Object.assign(pen, { strokeStyle: COLOURS.shift, lineWidth: 1.2, lineCap: "round" });
    for (const { left, top, shift: [north, east] } of NetworkMap.thin(visible.filter(({ shift }) => shift[0] || shift[1]))) {
      const [right, bottom, heading] = [left + east * perMetre, top - north * perMetre, Math.atan2(-north, east)];
      const barb = Math.min(5, 0.5 * Math.hypot(north, east) * perMetre);
      pen.beginPath();
      pen.moveTo(left, top);
      for (const turn of [-0.45, 0.45]) {
        pen.lineTo(right, bottom);
        pen.lineTo(right - barb * Math.cos(heading + turn), bottom - barb * Math.sin(heading + turn));
      }
      pen.stroke();
    }
  }

  drawEllipses(pen, visible, perMetre) {
    Object.assign(pen, { strokeStyle: COLOURS.ellipse, lineWidth: 1 });
    for (const { left, top, major, minor, azimuth } of NetworkMap.thin(visible.filter((station) => station.major !== null))) {
      pen.beginPath();
      pen.ellipse(left, top, major * perMetre, minor * perMetre, ((azimuth - 90) * Math.PI) / 180, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  drawStations(pen, visible, spacing) {
    const size = Math.max(1, Math.min(spacing / 9, 5));
    for (const station of visible) {
      const { left, top } = station;
      pen.fillStyle = this.showErrors && station.error > 0 ? `rgb(${this.errorColour(station.error)})` : NetworkMap.colourOf(station);
      const own = pen.fillStyle === COLOURS.station ? size : size + 2.5;
      if (station.status === "fixed") pen.fill(new Path2D(`M${left} ${top - 6}l6 10h-12z`));
      else pen.fillRect(left - own / 2, top - own / 2, own, own);
      if (visible.length >= 200) continue;
      pen.fillStyle = NetworkMap.colourOf(station);
      pen.fillText(station.id, left + 7, top - 6);
    }
  }

  static drawBar(pen, top, pixelsPerMetre, label, colour) {
    const metres = roundDown(110 / pixelsPerMetre);
    const text = formatLength(metres) + label;
    pen.fillStyle = "#ffffffdd";
    pen.fillRect(6, top - 10, metres * pixelsPerMetre + pen.measureText(text).width + 20, 21);
    pen.fillStyle = colour;
    pen.fillRect(12, top - 1, metres * pixelsPerMetre, 3);
    pen.fillText(text, 20 + metres * pixelsPerMetre, top + 5);
  }
}
