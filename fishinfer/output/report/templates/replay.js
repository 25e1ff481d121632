"use strict";
(() => {
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const [button, slider, pace, clock] = ["play", "frame", "pace", "clock"].map(
    (name) => document.getElementById(`replay-${name}`));
  const last = data.real.positions.length - 1;
  const trail = Math.round(1.5 * data.fps);
  const WIDTH = 880;

  // A view maps two of a fish's coordinates onto a canvas: x and y from above, x and depth from the side.
  const views = [...document.querySelectorAll("#replay canvas")].map((canvas) => {
    const side = canvas.dataset.view === "side";
    const { outlines, box: [left, right, low, high] } = side ? data.side : data.top;
    const scale = WIDTH / (right - left);
    canvas.width = WIDTH;
    canvas.height = Math.max(40, Math.round((high - low) * scale));
    const place = (x, y) => [(x - left) * scale, (side ? y - low : high - y) * scale];
    const pen = canvas.getContext("2d");
    return { pen, place, scale, outlines, axis: side ? 2 : 1, clip: data[canvas.dataset.clip] };
  });

  function trace(pen, points) {
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
  }

  function drawTank({ pen, place, outlines }) {
    pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
    pen.fillStyle = "#eef6fb";
    if (!outlines.length) return pen.fillRect(0, 0, pen.canvas.width, pen.canvas.height);
    pen.beginPath();
    for (const curve of outlines) {
      pen.moveTo(...place(...curve[0]));
      curve.forEach((point) => pen.lineTo(...place(...point)));
      pen.closePath();
    }
    pen.fill("evenodd");
    Object.assign(pen, { strokeStyle: "#56616b", lineWidth: 3 });
    pen.stroke();
  }

  function drawFish({ pen, place, scale, axis, clip }, fish, time) {
    const frame = Math.floor(time);
    const at = (k) => {
      const point = clip.positions[k]?.[fish];
      return point && place(point[0], point[axis]);
    };
    const path = [];
    for (let k = frame; k >= frame - trail && at(k); k--) path.push(at(k));
    if (!path.length) return;
    const next = at(frame + 1) || path[0];
    const here = path[0].map((value, k) => value + (next[k] - value) * (time - frame));
    const before = path[1] || path[0];
    const length = Math.max(14, data.bodyLength * scale);
    pen.save();
    pen.strokeStyle = pen.fillStyle = clip.colours[fish];
    Object.assign(pen, { globalAlpha: 0.35, lineWidth: 4, lineJoin: "round" });
    trace(pen, [here, ...path]);
    pen.stroke();
    pen.globalAlpha = 1;
    pen.translate(...here);
    pen.rotate(Math.atan2(next[1] - before[1], next[0] - before[0]));
    pen.scale(length, length);
    pen.beginPath();
    pen.moveTo(0.5, 0);
    pen.bezierCurveTo(0.4, 0.2, 0, 0.14, -0.32, 0.02);
    pen.lineTo(-0.5, 0.11);
    pen.lineTo(-0.5, -0.11);
    pen.lineTo(-0.32, -0.02);
    pen.bezierCurveTo(0, -0.14, 0.4, -0.2, 0.5, 0);
    pen.fill();
    pen.restore();
  }

  let time = Math.min(trail, last);
  let request = null;

  function draw() {
    for (const view of views) {
      drawTank(view);
      view.clip.colours.forEach((_, fish) => drawFish(view, fish, time));
    }
    slider.value = time;
    clock.value = `${(time / data.fps).toFixed(1)} s`;
  }

  function advance(then) {
    request = requestAnimationFrame((now) => {
      time += Math.min(0.1, (now - (then ?? now)) / 1000) * data.fps * Number(pace.value);
      if (time > last) time = 0;
      draw();
      advance(now);
    });
  }

  button.addEventListener("click", () => {
    button.textContent = request === null ? "Pause" : "Play";
    if (request === null) return advance();
    cancelAnimationFrame(request);
    request = null;
  });
  slider.addEventListener("input", () => {
    time = Number(slider.value);
    draw();
  });
  slider.max = last;
  draw();
})();
