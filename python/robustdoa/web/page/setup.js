// The array, the radio, recording and the calibration circle.

import { $, $$, INK, blank, command, complain, line, polar, press, showTab, wedge } from "./common.js";

const LIGHT_M_MHZ = 299.792458, MAX_ELEMENTS = 16;
// Neighbours' spacing in wavelengths: closer blunts the bearings, wider can make them ambiguous.
const SPACINGS = [0.2, 0.5];
const array = $("#array"), radio = $("#radio");
let station, shown, asked = false;

const number = (input) => (input.value.trim() ? Number(input.value.replace(",", ".")) : NaN);

function describedArray() {
  const shape = array.shape.value, key = shape === "ring" ? "radius_m" : "spacing_m";
  return { shape, elements: number(array.count), [key]: number(array.size) / 100 };
}

function drawArray() {
  const { shape, elements, radius_m, spacing_m } = describedArray(), pen = blank($("#drawing"));
  const isRing = shape === "ring";
  const spacing = isRing ? 2 * radius_m * Math.sin(Math.PI / elements) : spacing_m;
  $("#size").textContent = isRing ? "Radius" : "Spacing";
  if (!(Number.isInteger(elements) && elements >= 2 && elements <= MAX_ELEMENTS && spacing > 0)) {
    $("#suits").textContent = `Give 2 to ${MAX_ELEMENTS} antennas, and a size.`;
    return;
  }
  const [lowest, highest] = SPACINGS.map((share) => Math.round((share * LIGHT_M_MHZ) / spacing));
  const order = isRing ? "Channel 0 is forward, and the rest go clockwise from above."
    : "Channel 0 is leftmost. A line cannot tell front from back.";
  $("#suits").textContent = `It suits ${lowest} to ${highest} MHz. ${order}`;
  pen.fillText("↑ Forward", 0, -175);
  pen.translate(0, 30);
  const places = Array.from({ length: elements }, (_, i) =>
    isRing ? polar((360 * i) / elements, 135) : [600 * (i / (elements - 1) - 0.5), 0]);
  const [from, to] = isRing ? [[0, 0], places[1]] : places;
  line(pen, from, to);
  pen.fillText(`${array.size.value} cm`, isRing ? 0 : (from[0] + to[0]) / 2, isRing ? 30 : 55);
  places.forEach((place, i) => {
    pen.beginPath();
    pen.arc(...place, 26, 0, 2 * Math.PI);
    pen.fillStyle = i ? "#fff" : INK;
    pen.fill();
    pen.stroke();
    pen.fillStyle = i ? INK : "#fff";
    pen.fillText(i, ...place);
  });
}

array.oninput = drawArray;
array.onsubmit = async (event) => {
  event.preventDefault();
  if (await command("settings", { array: describedArray() })) showTab("band");
};
radio.onsubmit = async (event) => {
  event.preventDefault();
  const fields = { frequency_hz: Math.round(number(radio.frequency) * 1e6) };
  if (radio.gain.value.trim()) fields.gain_db = number(radio.gain);
  if (Object.values(fields).some(Number.isNaN)) complain("Give the centre and the gain as numbers.");
  else if ((await command("tune", fields)) && !station?.needs_array) showTab("band");
};
$("#record").onclick = () => command("record", { on: !station.recording });
$("#forget").onclick = () => confirm("Stop using the learned response?") && command("forget");
for (const button of $$("[data-command]")) {
  button.onclick = () => command("calibrate", { command: button.dataset.command });
}

export function showSetup(state) {
  ({ station } = state);
  const settings = station?.settings ?? { frequency_hz: state.band?.center_frequency_hz };
  if (JSON.stringify(settings) !== shown) fill(settings); // and else leave what is being typed
  $("#welcome").hidden = !station?.needs_array;
  if (station?.needs_array && !asked) showTab("setup");
  asked = true;
  for (const part of $$("#radio .fields, #tune")) part.hidden = !state.commands.includes("tune");
  radio.hidden = !station && $("#tune").hidden;
  $("#record").hidden = !station || station.needs_array;
  $("#record").textContent = station?.recording ? "Stop recording" : "Record";
  press($("#record"), Boolean(station?.recording));
  $("#circle").hidden = !state.learner;
  if (state.learner) showCircle(state.learner);
}

function fill(settings) {
  shown = JSON.stringify(settings);
  radio.frequency.value = settings.frequency_hz ? settings.frequency_hz / 1e6 : "";
  radio.gain.value = settings.gain_db ?? "";
  // Positions are given in the settings file, and a recording brings its own.
  const { shape, elements, radius_m, spacing_m } = settings.array ?? {};
  array.hidden = !(elements || station?.needs_array);
  if (elements) {
    array.shape.value = shape;
    array.count.value = elements;
    array.size.value = Number((100 * (radius_m ?? spacing_m)).toFixed(3));
  }
  drawArray();
}

function showCircle({ state, summary, advice, sector_windows: counts }) {
  const gathering = state === "gathering";
  const idle = station?.response ||
    "Follow a steady, distant signal, press Start, and drive three slow circles in the open.";
  const next = advice ?? (gathering ? "Keep circling; it finishes by itself." : "");
  $("#lesson").textContent = state === "idle" ? idle : `${summary}. ${next}`;
  for (const button of $$("[data-command]")) {
    button.hidden = (button.dataset.command === "start") === gathering;
  }
  $("#forget").hidden = gathering || !station?.response;
  $("#coverage").hidden = !counts;
  const pen = blank($("#coverage"));
  counts?.forEach((count, i) => {
    const step = 360 / counts.length;
    pen.fillStyle = count ? "#00602a" : "#ccc";
    wedge(pen, (i - 0.45) * step, (i + 0.45) * step, 145);
  });
}
