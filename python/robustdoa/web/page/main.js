// The connection, and the words at the top.

import { addRows, showBand } from "./band.js";
import { $, $$, complain, element, showTab } from "./common.js";
import { showBearing } from "./dial.js";
import { showHunt, showPlace } from "./map.js";
import { showSetup } from "./setup.js";
import { mode, onMode, play } from "./sound.js";

const RETRY_MS = 1000, SILENCE_MS = 10000;
const ROWS = 1, HEAD_BYTES = 8;
let socket, watchdog, latest = null, isDue = false;

function connect() {
  socket = new WebSocket(new URL("ws", location.href.replace(/^http/, "ws")));
  socket.binaryType = "arraybuffer";
  socket.onopen = () => socket.send(mode);
  socket.onclose = reconnect;
  socket.onmessage = ({ data }) => {
    watch();
    if (typeof data === "string") {
      const message = JSON.parse(data);
      (message.type === "state" ? showSoon : showHunt)(message);
    } else {
      const [kind, size] = new Uint32Array(data, 0, 2);
      if (kind === ROWS) addRows(new Uint8Array(data, HEAD_BYTES), size);
      else play(new Int16Array(data, HEAD_BYTES), size);
    }
  };
  watch();
}

// A phone that leaves the Wi-Fi is told nothing.
function watch() {
  clearTimeout(watchdog);
  watchdog = setTimeout(reconnect, SILENCE_MS);
}

function reconnect() {
  clearTimeout(watchdog);
  socket.onclose = socket.onmessage = null;
  socket.close();
  latest = null;
  document.body.classList.add("offline");
  Object.assign($("#headline"), { textContent: "Reconnecting", className: "fault" });
  setTimeout(connect, RETRY_MS);
}

// Only the latest is drawn, so a slow phone skips states and does not fall behind.
function showSoon(state) {
  latest = state;
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    if (latest) show(latest);
  });
}

function show(state) {
  const { notes, advice, station } = state;
  const headline = station?.needs_array ? { text: "Welcome", tone: "good" } : state.headline;
  if (station?.needs_array) notes.length = 0;
  document.body.classList.remove("offline");
  Object.assign($("#headline"), { textContent: headline.text, className: headline.tone });
  $("#name").textContent = station?.settings.name ?? "";
  if (station?.recording) notes.push({ text: `● Recording ${station.recording}`, tone: "fault" });
  if (station?.recording_error) advice.push({ text: station.recording_error, tone: "fault" });
  if (station?.warning) advice.push({ text: station.warning, tone: "warning" });
  $("#clear").hidden = !(state.followed && state.commands.includes("clear"));
  $("#notes").replaceChildren(...notes.map(({ text, tone }) => element("span", text, tone)));
  $("#advice").replaceChildren(...advice.map(({ text, tone }) => element("p", text, tone)));
  $("#sound").hidden = !(state.sound && state.followed);
  for (const part of [showBand, showBearing, showPlace, showSetup]) part(state);
}

for (const button of $$("nav button")) button.onclick = () => showTab(button.dataset.tab);
$("#error").onclick = () => complain("");
onMode(() => socket.readyState === WebSocket.OPEN && socket.send(mode));
connect();
