// Asks the server what to show, and shows it. Texts go in through textContent only.

import { drawPlots } from "./plots.js";

const ASK_EVERY_MS = 50;
const KEYS = { ArrowLeft: "back", ArrowRight: "step", End: "end" };
const SHIFTED_KEYS = { ArrowLeft: "earlier", ArrowRight: "later" };

const $ = (id) => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

const run = {}; // The server's answers so far, each laid over the one before.
let actions = [];

function act(action) {
  if (action.do === "seek" && actions.at(-1)?.do === "seek") actions.pop();
  actions.push(action);
}

function connect() {
  const socket = new WebSocket(`ws://${location.host}/feed`);
  const ask = () => {
    if (socket.readyState !== WebSocket.OPEN) return;
    const asked = run.setup ? actions.splice(0) : [];
    socket.send(JSON.stringify({ actions: asked, tick: run.frame?.tick, ticks: run.timeline?.ticks }));
  };
  socket.onopen = ask;
  socket.onmessage = ({ data }) => {
    const answer = JSON.parse(data);
    if (answer.fault) return announce(answer.fault, true);
    Object.assign(run, answer);
    if (run.setup) show(answer);
    else announce("waiting for the first tick");
    setTimeout(ask, ASK_EVERY_MS);
  };
  socket.onclose = () => announce("disconnected: this is not live", true);
}

function show(news) {
  if (news.setup) introduce(news.setup);
  if (news.timeline) showPlans(news.timeline);
  if (news.frame) showFrame(news.frame);
  if (news.frame || news.timeline) drawPlots($("plots"), run);
  showState();
}

function introduce({ description, seed, strategy, layers }) {
  $("description").textContent = $("description").title = description;
  $("choices").textContent = `${strategy} · seed ${seed}`;
  for (const [name, [label, colours]] of Object.entries(layers)) {
    const box = make("input", { type: "checkbox", checked: true, name });
    box.onchange = () => act({ do: box.checked ? "show" : "hide", layer: name });
    const swatch = make("i");
    swatch.style.background = `linear-gradient(to right, ${colours.flatMap((c) => [`rgb(${c})`, `rgb(${c})`])})`;
    $("layers").appendChild(make("label")).append(box, swatch, label);
  }
  // viser's own panel is empty. The scene loads only now, when its camera has been placed.
  $("scene").onload = () =>
    $("scene").contentDocument.head.append(make("link", { rel: "stylesheet", href: "/scene.css" }));
  $("scene").src = "scene/?darkMode";
}

function showPlans({ ticks, plans }) {
  $("scrubber").max = ticks - 1;
  plans.forEach(({ tick, label }, place) => {
    const button = $("plans").children[place] ?? $("plans").appendChild(make("button"));
    setText(button, `Plan ${label}`);
    button.onclick = () => act({ do: "seek", tick });
  });
}

function showFrame({ tick, facts, tree, summary, camera }) {
  showCamera(camera, facts.time);
  $("tree").contentWindow.drawTree(run.setup.nodes, tree, facts);
  $("active").textContent = run.setup.nodes[facts.active].name;
  $("active").style.setProperty("--mode", `var(--${facts.mode})`);
  $("feedback").textContent = tree.feedback[facts.active];
  setText($("cause"), summary.cause);
  setText($("answer"), summary.answer);
  $("tick").textContent = tick;
  $("time").textContent = `${facts.time.toFixed(2)} s`;
  if (!actions.length) $("scrubber").value = tick;
}

function showCamera(camera, now) {
  const [image, caption] = $("camera").children;
  $("camera").hidden = !camera;
  if (!camera) return;
  const source = `data:image/jpeg;base64,${camera.jpeg}`;
  if (image.src !== source) image.src = source;
  const doubts = camera.tags.filter((tag) => tag.rejected).map((tag) => `tag ${tag.id} ${tag.rejected}`);
  const age = `${(now - camera.time).toFixed(2)} s old`;
  setText(caption, [`${camera.sightings.length} tags`, age, ...doubts].join(" · "));
}

function showState() {
  const { setup, outcome, playing, silent, hidden } = run;
  const isLate = run.frame.tick < run.timeline.ticks - 1;
  const isRobot = setup.source === "robot" && !outcome;
  // No button may look as if it stopped a real robot.
  const [stop, go] = isRobot ? ["Freeze view", "Unfreeze"] : ["Pause", "Play"];
  setText($("play"), playing ? stop : go);
  setText($("outcome"), outcome ? `${isLate ? "Later it ends" : "The run ends here"}: ${outcome.reason}` : "");
  $("outcome").classList.toggle("done", outcome?.status === 0);
  if (!actions.length) {
    for (const box of $("layers").querySelectorAll("input")) box.checked = !hidden.includes(box.name);
  }

  if (setup.source === "recording") announce(outcome ? setup.file : `${setup.file} is cut short`, !outcome);
  else if (outcome) announce("ended");
  else if (silent) announce("no new ticks are arriving", true);
  else if (isRobot) announce(playing && !isLate ? "live robot" : "past view: the robot goes on", isLate || !playing);
  else announce(playing && !isLate ? "live simulation" : "simulation paused", isLate || !playing);
}

function announce(text, isWarning = false) {
  setText($("source"), text);
  $("source").classList.toggle("warning", isWarning);
}

/** Rewriting the same text would drop the user's selection. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function listen() {
  const toggle = () => act({ do: run.playing ? "pause" : "play" });
  $("play").onclick = toggle;
  for (const button of document.querySelectorAll("[data-do]")) {
    button.onclick = () => act({ do: button.dataset.do });
  }
  $("scrubber").oninput = ({ target }) => act({ do: "seek", tick: target.valueAsNumber });
  $("plots").onpointerdown = $("plots").onpointermove = ({ buttons, offsetX, target }) => {
    if (!buttons || !run.timeline) return;
    act({ do: "seek", tick: Math.round((offsetX / target.clientWidth) * (run.timeline.ticks - 1)) });
  };
  $("camera").onclick = () => $("camera").classList.toggle("large");
  onkeydown = (event) => {
    const action = (event.shiftKey ? SHIFTED_KEYS : KEYS)[event.key];
    if (action) act({ do: action });
    else if (event.key === " " && !event.target.matches("button, [type=checkbox]")) toggle();
    else return;
    event.preventDefault();
  };
  onresize = () => run.frame && drawPlots($("plots"), run);
}

onload = () => {
  listen();
  connect();
};
