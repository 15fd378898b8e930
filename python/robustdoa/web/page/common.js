// What the page's parts share. Text from the station is only ever set as textContent.

export const $ = (selector) => document.querySelector(selector);
export const $$ = (selector) => [...document.querySelectorAll(selector)];
export const radians = (degrees) => (degrees * Math.PI) / 180;
export const megahertz = (hertz) => (hertz / 1e6).toFixed(4);
export const INK = "#000", ACCENT = "#0038d0";

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function press(button, pressed) {
  button.setAttribute("aria-pressed", pressed);
}

export function showTab(name) {
  document.body.dataset.tab = name;
  for (const button of $$("nav button")) press(button, button.dataset.tab === name);
}

export function complain(text) {
  Object.assign($("#error"), { textContent: text, hidden: !text });
}

/** Sends a command, and shows why if it is refused. Resolves to whether it was obeyed. */
export async function command(name, fields = {}) {
  try {
    const response = await fetch(`api/${name}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(fields),
    });
    complain(response.ok ? "" : `Nothing was changed: ${(await response.json()).error}`);
    return response.ok;
  } catch {
    complain("The station did not answer.");
    return false;
  }
}

/** A cleared canvas's context, with its origin in the middle. */
export function blank(canvas) {
  const pen = canvas.getContext("2d");
  pen.setTransform(1, 0, 0, 1, canvas.width / 2, canvas.height / 2);
  pen.clearRect(-canvas.width, -canvas.height, 2 * canvas.width, 2 * canvas.height);
  return Object.assign(pen, {
    fillStyle: INK, strokeStyle: INK, lineWidth: 4,
    font: "bold 32px sans-serif", textAlign: "center", textBaseline: "middle",
  });
}

/** Canvas coordinates at an angle clockwise from up. */
export function polar(degrees, radius) {
  return [radius * Math.sin(radians(degrees)), -radius * Math.cos(radians(degrees))];
}

export function line(pen, from, to) {
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...to);
  pen.stroke();
}

export function wedge(pen, fromDeg, toDeg, radius) {
  pen.beginPath();
  pen.moveTo(0, 0);
  pen.arc(0, 0, radius, radians(fromDeg - 90), radians(toDeg - 90));
  pen.fill();
}
