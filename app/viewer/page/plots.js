// The task error, the band's length against its limit, and the mode, over one axis of ticks.

const TITLE = 18; // px
const STRIP = 5; // px

export function drawPlots(canvas, { setup, timeline, frame }) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const x = (tick) => (tick / Math.max(timeline.ticks - 1, 1)) * width;

  function line(points, name, dashes = []) {
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
    pen.strokeStyle = colour(name);
    pen.lineWidth = dashes.length ? 1 : 1.5;
    pen.setLineDash(dashes);
    pen.stroke();
  }

  function text(words, left, bottom, name, align = "left") {
    pen.fillStyle = colour(name);
    pen.textAlign = align;
    pen.fillText(words, left, bottom);
  }

  function plot(top, bottom, { title, values, now, mark, markName, markColour }) {
    const known = [mark, ...values.filter((value) => value !== null)];
    const [low, high] = [Math.min(...known), Math.max(...known)];
    const y = (value) => bottom - 3 - ((value - low) / (high - low || 1)) * (bottom - top - TITLE - 4);
    text(`${title}  ${now === null ? "–" : now.toFixed(3)} m`, 4, top + 12, "text");
    text(`plotted from ${low.toFixed(2)} to ${high.toFixed(2)} m`, width - 110, top + 12, "dim", "right");
    text(`${markName} ${mark.toFixed(3)} m ┄`, width - 4, top + 12, markColour, "right");
    line([[0, y(mark)], [width, y(mark)]], markColour, [4, 4]);
    line(values.flatMap((v, i) => (v === null ? [] : [[x(i * timeline.stride), y(v)]])), "text");
  }

  const floor = height - STRIP - 2;
  plot(0, floor / 2, {
    title: "Task error", values: timeline.error, now: frame.facts.error,
    mark: frame.max_error ?? setup.max_error, markName: "goal", markColour: "good",
  });
  plot(floor / 2, floor, {
    title: "Band length", values: timeline.band, now: frame.facts.band_length,
    mark: frame.band_limit, markName: "limit", markColour: "bad",
  });
  timeline.modes.forEach((mode, column) => {
    pen.fillStyle = colour(mode);
    pen.fillRect(x(column * timeline.stride), height - STRIP, x(timeline.stride) + 1, STRIP);
  });
  let taken = -Infinity; // px; labels that would overlap are left out
  timeline.plans.forEach(({ tick }, place) => {
    line([[x(tick), TITLE], [x(tick), height]], "hold", [2, 2]);
    if (x(tick) < taken) return;
    const label = `plan ${place + 1}`;
    text(label, x(tick) + 5, floor - 6, "hold");
    taken = x(tick) + 5 + pen.measureText(label).width;
  });
  line([[x(frame.tick), TITLE], [x(frame.tick), height]], "dim");
}
