// The route, the bearings, the likelihood and the region. Nothing is fetched unless tiles are on.

import { $, ACCENT, INK, command, press, radians } from "./common.js";

const L = window.L, RED = "#c00018", DEGREE_M = 111195, RAYS_SHOWN = 40, RAY_M = 2000, SAME_HZ = 5e3;
const STYLES = {
  likelihood: { stroke: false, fillColor: "#ff7a00", fillOpacity: 0.25 },
  region: { color: RED, weight: 3, fill: false },
  route: { color: INK, weight: 4 },
};
let map, hunt, live, here, summary, bounds, keepInView = true;

if (L) {
  map = L.map("map", { maxZoom: 19, zoomSnap: 0.25 }).setView([0, 0], 2);
  map.attributionControl.setPrefix(false);
  L.control.scale().addTo(map);
  [hunt, live] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
  const tiles = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
    attribution: "© OpenStreetMap contributors", maxZoom: 19,
  });
  const keep = (on) => press($("#fit"), (keepInView = on));
  for (const event of ["pointerdown", "wheel"]) $("#map").addEventListener(event, () => keep(false));
  new ResizeObserver(() => map.invalidateSize()).observe($("#map"));
  $("#fit").onclick = () => keep(!keepInView);
  $("#clear").onclick = () => confirm("Forget this signal's bearings?") && command("clear");
  $("#tiles").onclick = () => {
    if (map.hasLayer(tiles)) tiles.remove();
    else if (confirm("Fetching the map tells openstreetmap.org where you are. Go on?")) tiles.addTo(map);
    press($("#tiles"), map.hasLayer(tiles));
  };
} else {
  $("#map").textContent = "The map needs Leaflet on the station: sudo apt install libjs-leaflet";
}

const placeOf = (fields) => L.latLng(fields.latitude_deg, fields.longitude_deg);
const length = (metres) => (metres < 995 ? `${Math.ceil(metres)} m` : `${(metres / 1e3).toFixed(1)} km`);
const dot = (place, fillColor) =>
  L.circleMarker(place, { radius: 8, color: "#fff", weight: 2, fillColor, fillOpacity: 1 });

// On Mercator's map a constant bearing is a straight line.
function ray(from, bearingDeg, metres, style) {
  const north = (metres * Math.cos(radians(bearingDeg))) / DEGREE_M;
  const east = (metres * Math.sin(radians(bearingDeg))) / DEGREE_M / Math.cos(radians(from.lat));
  return L.polyline([from, [from.lat + north, from.lng + east]], style);
}

const reach = (from) => (summary?.status === "ok" ? 1.3 * from.distanceTo(placeOf(summary)) : RAY_M);

export function showHunt({ hunts, features }) {
  summary = hunts?.[0];
  if (!map) return;
  hunt.clearLayers();
  bounds = L.latLngBounds([]);
  for (const feature of features) {
    const { kind, bearings_deg, agrees } = feature.properties;
    if (kind === "bearings") {
      const step = Math.ceil(bearings_deg.length / RAYS_SHOWN);
      feature.geometry.coordinates.forEach(([lng, lat], i) => {
        const from = L.latLng(lat, lng), dashArray = agrees?.[i] === false ? "2 6" : null;
        const style = { color: ACCENT, weight: 1, opacity: 0.5, dashArray };
        if (i % step === 0) ray(from, bearings_deg[i], reach(from), style).addTo(hunt).bringToBack();
      });
    } else {
      const layer = L.geoJSON(feature, { style: STYLES[kind], pointToLayer: (_, at) => dot(at, RED) });
      layer.addTo(hunt);
      if (kind !== "likelihood" && !(kind === "region" && summary.open_ended)) {
        bounds.extend(layer.getBounds());
      }
    }
  }
}

function words(followed) {
  if (!followed) return "Tap a signal to hunt it.";
  if (summary?.status !== "ok") return summary?.advice ?? "Gathering bearings.";
  const place = `${summary.latitude_deg.toFixed(5)}, ${summary.longitude_deg.toFixed(5)}`;
  if (summary.open_ended) return `Toward ${place}. The distance is not known: drive across the bearing.`;
  const away = here ? `, ${length(here.distanceTo(placeOf(summary)))} from you` : "";
  return `${place}: within ${length(summary.reach_m)} (95%)${away}.`;
}

export function showPlace({ position, followed, station }) {
  here = map && position.latitude_deg != null ? placeOf(position) : null;
  const isDemo = Math.abs(followed?.frequency_hz - station?.truth?.frequency_hz) < SAME_HZ;
  $("#fix").textContent = words(followed) + (isDemo ? " The green ring is the truth." : "");
  if (!map || !$("#map").clientWidth) return;
  live.clearLayers();
  const shown = L.latLngBounds([]).extend(bounds);
  if (isDemo) {
    L.circleMarker(placeOf(station.truth), { radius: 14, color: "#00602a", fill: false }).addTo(live);
  }
  if (here) {
    if (followed?.bearing_deg != null) {
      ray(here, followed.bearing_deg, reach(here), { color: ACCENT, weight: 4 }).addTo(live);
    }
    dot(here, INK).addTo(live);
    shown.extend(here);
  }
  if (keepInView && shown.isValid()) {
    map.fitBounds(shown, { padding: [50, 50], maxZoom: 17, animate: false });
  }
}
