// The waterfall and the list of signals.

import { $, $$, command, element, megahertz, press, showTab } from "./common.js";

const canvas = $("#waterfall"), list = $("#signals"), rows = new Map();
// How far a finger may miss a signal, as a share of the waterfall's width.
const REACH = 0.05;
let band = null, signals = [];

async function follow(signal_id) {
  if (await command("follow", { signal_id }) && !matchMedia("(min-width: 1000px)").matches) {
    showTab("bearing");
  }
}

const share = (hertz) => (hertz - band.center_frequency_hz) / band.width_hz + 0.5;
const width = (hertz) => (hertz < 100 ? "carrier" : `${(hertz / 1e3).toFixed(hertz < 9950 ? 1 : 0)} kHz`);

canvas.onclick = ({ offsetX }) => {
  const miss = (signal) => Math.abs(share(signal.frequency_hz) - offsetX / canvas.clientWidth);
  const [nearest] = [...signals].sort((one, other) => miss(one) - miss(other));
  if (nearest && miss(nearest) < REACH) follow(nearest.signal_id);
};

/** Red, green and blue bytes, the newest row first. */
export function addRows(bytes, columns) {
  if (canvas.width !== columns) canvas.width = columns;
  const pen = canvas.getContext("2d"), image = new ImageData(columns, bytes.length / 3 / columns);
  image.data.fill(255);
  for (let i = 0; i < bytes.length; i++) image.data[i + Math.floor(i / 3)] = bytes[i];
  pen.drawImage(canvas, 0, image.height);
  pen.putImageData(image, 0, 0);
}

export function showBand(state) {
  if (band?.center_frequency_hz !== state.band?.center_frequency_hz) canvas.width += 0; // clears it
  ({ band, signals } = state);
  $$("#axis span").forEach((label, i) => {
    const hertz = band && band.center_frequency_hz + ((i - 1) * band.width_hz) / 2;
    label.textContent = band ? (hertz / 1e6).toFixed(3) : "";
  });
  const { followed } = state, cursor = $("#cursor");
  cursor.hidden = !(band && followed);
  if (!cursor.hidden) {
    cursor.style.left = `${100 * share(followed.frequency_hz)}%`;
    cursor.style.width = `${(100 * followed.bandwidth_hz) / band.width_hz}%`;
  }
  // Rows are kept and changed, since one that is replaced under a finger loses the tap.
  for (const [id, row] of rows) {
    if (!signals.some((signal) => signal.signal_id === id)) {
      row.remove();
      rows.delete(id);
    }
  }
  signals.forEach((signal, place) => {
    const row = rows.get(signal.signal_id) ?? newRow(signal.signal_id);
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
    const [swatch, ...cells] = row.children;
    swatch.style.background = signal.colour;
    [
      megahertz(signal.frequency_hz),
      signal.kind === "steady" ? width(signal.bandwidth_hz) : signal.kind,
      `${Math.round(signal.azimuth_deg) % 360}°`,
      `${Math.round(signal.snr_db)} dB`,
    ].forEach((text, i) => (cells[i].textContent = text));
    row.classList.toggle("faded", signal.age_s > 1);
    press(row, signal.signal_id === followed?.signal_id);
  });
}

function newRow(id) {
  const row = element("button", "", "row");
  row.append(...["i", "span", "span", "span", "span"].map((tag) => element(tag)));
  row.onclick = () => follow(id);
  rows.set(id, row);
  return row;
}
