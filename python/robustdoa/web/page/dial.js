// The followed signal's bearing, and its last minute.

import { $, ACCENT, INK, blank, line, megahertz, polar, wedge } from "./common.js";

const HISTORY_MS = 60000, RADIUS = 280;
let history = [], frequencyHz;

export function showBearing({ followed, position }) {
  const now = performance.now(), heard = followed?.azimuth_deg != null;
  if (followed?.frequency_hz !== frequencyHz) history = [];
  frequencyHz = followed?.frequency_hz;
  history = history.filter(([time]) => now - time < HISTORY_MS);
  if (heard && !followed.age_s) history.push([now, followed.azimuth_deg]);

  $("#followed").textContent = followed ? `${megahertz(frequencyHz)} MHz` : "Tap a signal to follow it";
  $("#azimuth").textContent = heard ? `${Math.round(followed.azimuth_deg) % 360}°` : "";
  $("#detail").textContent = heard ? detail(followed) : followed ? "Not heard now" : "";
  drawDial(heard ? followed : null, position.heading_deg);
  drawHistory(now);
}

function detail({ error_deg, bearing_deg, age_s }) {
  return [
    `from ahead, ± ${Math.max(error_deg, 0.1).toFixed(1)}°`,
    bearing_deg != null && `${Math.round(bearing_deg) % 360}° true`,
    age_s > 1 && `${Math.round(age_s)} s ago`,
  ].filter(Boolean).join(" · ");
}

function drawDial(followed, headingDeg) {
  const pen = blank($("#dial"));
  pen.beginPath();
  pen.arc(0, 0, RADIUS, 0, 2 * Math.PI);
  pen.stroke();
  for (let angle = 0; angle < 360; angle += 10) {
    line(pen, polar(angle, RADIUS - (angle % 30 ? 12 : 28)), polar(angle, RADIUS));
    if (angle % 30 === 0) pen.fillText(angle || "Ahead", ...polar(angle, RADIUS + 42));
  }
  if (followed) {
    const { azimuth_deg: angle, error_deg: error, age_s: age } = followed;
    pen.fillStyle = `${ACCENT}55`;
    wedge(pen, angle - error, angle + error, RADIUS);
    pen.fillStyle = pen.strokeStyle = age > 1 ? "#666" : ACCENT;
    pen.lineWidth = 12;
    line(pen, [0, 0], polar(angle, RADIUS - 50));
    pen.beginPath();
    for (const [turn, radius] of [[0, RADIUS], [6, RADIUS - 60], [-6, RADIUS - 60]]) {
      pen.lineTo(...polar(angle + turn, radius));
    }
    pen.fill();
  }
  if (headingDeg != null) { // over the needle, in a halo
    const north = polar(-headingDeg, RADIUS - 90);
    Object.assign(pen, { fillStyle: "#b00020", strokeStyle: "#fff", lineWidth: 12, lineJoin: "round" });
    pen.strokeText("N", ...north);
    pen.fillText("N", ...north);
  }
  pen.fillStyle = INK;
  wedge(pen, 0, 360, 14);
}

// Ahead is in the middle, so that a drive toward the transmitter draws one unbroken line.
function drawHistory(now) {
  const canvas = $("#history"), pen = blank(canvas);
  const left = 100 - canvas.width / 2, right = canvas.width / 2 - 4, scale = (canvas.height - 12) / 360;
  Object.assign(pen, { lineWidth: 2, strokeStyle: "#888", textAlign: "right", font: "26px sans-serif" });
  pen.strokeRect(left, -180 * scale, right - left, 360 * scale);
  for (const [angle, name] of [[-90, "Left"], [0, "Ahead"], [90, "Right"]]) {
    line(pen, [left, angle * scale], [right, angle * scale]);
    pen.fillText(name, left - 8, angle * scale);
  }
  pen.fillStyle = ACCENT;
  for (const [time, angle] of history) {
    const x = right - ((now - time) / HISTORY_MS) * (right - left);
    pen.fillRect(x - 3, (((angle + 540) % 360) - 180) * scale - 3, 6, 6);
  }
}
