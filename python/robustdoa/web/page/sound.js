// Plays the followed channel.

import { $$, press } from "./common.js";

// Pieces come five times a second, and unevenly.
const LEAD_S = 0.3, MOST_LEAD_S = 1.5;
let audio, endS = 0;
export let mode = "off";

export function onMode(changed) {
  for (const button of $$("#sound button")) {
    button.onclick = () => {
      audio ??= new AudioContext(); // browsers allow it only in a tap
      audio.resume();
      mode = button.dataset.mode;
      for (const other of $$("#sound button")) press(other, other === button);
      changed();
    };
  }
}

export function play(samples, rateHz) {
  if (mode === "off" || !samples.length || endS > audio.currentTime + MOST_LEAD_S) return;
  const buffer = audio.createBuffer(1, samples.length, rateHz);
  buffer.getChannelData(0).set(Float32Array.from(samples, (sample) => sample / 2 ** 15));
  const source = new AudioBufferSourceNode(audio, { buffer });
  source.connect(audio.destination);
  if (endS < audio.currentTime) endS = audio.currentTime + LEAD_S;
  source.start(endS);
  endS += buffer.duration;
}
