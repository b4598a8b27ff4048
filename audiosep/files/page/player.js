// Every track plays all the time, and solo and mute only silence it, so that a switch loses no
// instant. They are audio elements because a page at file:// may not read its neighbours' samples.
"use strict";

const DRIFT = 0.015; // Seconds between tracks at which they are started together again.
const SILENT = 1e-6; // At a volume of 0, Chromium moves a track to another clock.

const $ = (selector, within = document) => within.querySelector(selector);
const player = $("#player"), ruler = $("#ruler"), seconds = Number(player.dataset.seconds);
const tracks = [...player.querySelectorAll("audio")].map(audio => ({
  audio, row: audio.closest(".track"), start: Number(audio.dataset.start ?? 0),
}));
const stems = tracks.filter(track => track.row.matches(".stem"));
let position = 0, playing = false, running = false, cues = 0, checked = 0, patience = 1000;

const working = () => tracks.filter(track => !track.audio.error);
const timeOf = track => track.audio.currentTime - track.start;
const pressed = button => button?.getAttribute("aria-pressed") === "true";
const isReady = ({ audio }) => audio.error || (!audio.seeking && audio.readyState >= 2);

// Stop, move every track to `time`, and go on only when all of them have got there.
async function cue(time) {
  const own = ++cues;
  running = false;
  position = Math.min(Math.max(time, 0), seconds);
  playing &&= position < seconds;
  // Chromium fails to seek to the last moments of a FLAC file, and then has to load it again.
  for (const { audio } of tracks) if (audio.error && audio.readyState) audio.load();
  for (const { audio, start } of working()) {
    audio.pause();
    audio.currentTime = position + start;
  }
  draw();
  if (!playing) return;
  while (own === cues && !tracks.every(isReady)) await new Promise(go => setTimeout(go, 10));
  if (own !== cues) return;
  await Promise.allSettled(working().map(({ audio }) => audio.play()));
  if (own !== cues) return;
  [running, checked] = [true, performance.now()];
}

function follow() {
  if (!running) return;
  const all = working(), lead = all.at(-1);
  if (!lead || lead.audio.paused) { // By its end, by an error, or by the system's media keys.
    playing = false;
    return cue(lead?.audio.ended ? seconds : position);
  }
  position = Math.min(timeOf(lead), seconds);
  if (performance.now() - checked > patience) {
    const apart = all.some(track => Math.abs(timeOf(track) - position) > DRIFT);
    checked = performance.now();
    patience = apart ? 4 * patience : 1000; // Where that does not help, do not keep stuttering.
    if (apart) return cue(position);
  }
  draw();
}

function clock(time) {
  const tenths = Math.floor(10 * time);
  return `${Math.floor(tenths / 600)}:${(tenths % 600 / 10).toFixed(1).padStart(4, "0")}`;
}

function draw() {
  player.style.setProperty("--at", `${100 * position / seconds}%`);
  $("#play").textContent = playing ? "Pause" : "Play";
  $("#clock").textContent = clock(position);
  ruler.setAttribute("aria-valuenow", position.toFixed(1));
  ruler.setAttribute("aria-valuetext", `${clock(position)} of ${clock(seconds)}`);
}

function mix() {
  const whole = pressed($(".mixture")), soloed = stems.filter(({ row }) => pressed($(".solo", row)));
  for (const track of tracks) {
    const chosen = soloed.length ? soloed.includes(track) : !pressed($(".mute", track.row));
    const heard = stems.includes(track) ? chosen && !whole : whole;
    track.audio.volume = heard ? 1 : SILENT;
    track.row.classList.toggle("silent", !heard);
  }
}

// A solo takes the place of the others, unless it is to be added.
function press(button, add = false) {
  if (!button || button.disabled) return;
  const fromMixture = pressed($(".mixture")) && button.matches(".solo");
  const on = fromMixture || !pressed(button);
  const released = button.matches(".solo") && !add ? ".solo, .mixture" : ".mixture";
  for (const other of player.querySelectorAll(released)) other.setAttribute("aria-pressed", false);
  button.setAttribute("aria-pressed", on);
  mix();
}

function toggle() {
  playing = !playing;
  cue(playing && position >= seconds ? 0 : position);
}

function complain() {
  const lost = tracks.filter(({ audio }) => audio.error && !audio.readyState);
  for (const { row } of lost) for (const one of row.querySelectorAll("button")) one.disabled = true;
  const names = lost.map(({ row }) => $("h2", row).textContent).join(", ");
  $("#trouble").textContent = names && `Cannot play ${names}. Keep this page beside its stems, ` +
    "in a format that this browser plays.";
}

player.addEventListener("click", event => {
  const button = event.target.closest("button"), lane = event.target.closest(".lane");
  if (lane) {
    const { left, width } = lane.getBoundingClientRect();
    cue(seconds * (event.clientX - left) / width);
  } else if (button) {
    if (button.id === "play") toggle(); else press(button, event.shiftKey);
    if (event.detail) button.blur(); // After a click, Space still plays.
  }
});

document.addEventListener("keydown", event => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const step = event.shiftKey ? 10 : 1;
  const stem = stems[event.code.match(/^(?:Digit|Numpad)(\d)$/)?.[1] - 1];
  if (event.key === " " && !event.target.matches("button")) toggle();
  else if (event.key === "ArrowLeft") cue(position - step);
  else if (event.key === "ArrowRight") cue(position + step);
  else if (event.key === "Home") cue(0);
  else if (event.key.toLowerCase() === "m") press($(".mixture"));
  else if (stem) press($(event.shiftKey ? ".mute" : ".solo", stem.row));
  else return;
  event.preventDefault();
});

for (const { audio } of tracks) audio.addEventListener("error", complain);
setInterval(follow, 33);
complain();
mix();
draw();
