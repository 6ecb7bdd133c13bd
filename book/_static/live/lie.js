// Chapter 3: falsify the six meters of the three-bus grid by hand, and find a perfect lie.
"use strict";

LiveFigure.define("lie", (figure, data) => {
  const { Chart, fixed, signed } = Drawing;
  const REACH = 1; // the most that a slider adds to a meter, in p.u.
  const ROUNDING = 1e-9; // a cost below this is zero
  const NEARLY = 1; // a cost below this is well within what noise adds, which averages 4
  const BOLD = 0.2; // a shorter attack may be small, and not clever
  const OPENING = { F13: 0.5 };

  const residual = Numerics.residualOf(data.H);
  const names = data.meters.map(({ name }) => name);
  // The share of a lone lie that stays in its own meter's residual.
  const exposed = names.map((_, i) => residual(names.map((__, k) => Number(k === i)))[i]);

  /** By how much each bus's meter disagrees with the meters on its two lines. */
  function imbalances({ P1, P2, P3, F12, F13, F23 }) {
    return [P1 - F12 - F13, P2 + F12 - F23, P3 + F13 + F23];
  }

  function drawGrid(added) {
    const svg = figure.part("triangle");
    const { width, height } = Drawing.sizeOf(svg);
    const half = Math.min(0.3 * width, 110);
    const at = [
      [width / 2, 40],
      [width / 2 - half, height - 54],
      [width / 2 + half, height - 54],
    ];
    const reading = (name) => fixed(data.meters[names.indexOf(name)].truth + added[name]);
    const ink = (name) => (added[name] === 0 ? "" : "attack strong");
    const shapes = [];
    const lines = [
      { name: "F12", ends: [0, 1], offset: [-10, -6], anchor: "end" },
      { name: "F13", ends: [0, 2], offset: [10, -6], anchor: "" },
      { name: "F23", ends: [1, 2], offset: [0, -13], anchor: "middle" },
    ];
    for (const { name, ends, offset, anchor } of lines) {
      const [from, to] = ends.map((bus) => at[bus]);
      const middle = [0, 1].map((axis) => (from[axis] + to[axis]) / 2 + offset[axis]);
      const words = `${ends[0] + 1}→${ends[1] + 1}: ${reading(name)}`;
      shapes.push(
        Drawing.line(from, to, added[name] === 0 ? "wire" : "attack wire thick"),
        Drawing.text(middle, words, `${anchor} ${ink(name)}`),
      );
    }
    imbalances(added).forEach((imbalance, k) => {
      const name = `P${k + 1}`;
      const [x, y] = at[k];
      const lying = added[name] !== 0;
      const balanced = Math.abs(imbalance) < ROUNDING;
      const check = balanced ? "✓ balances" : `✗ off by ${fixed(Math.abs(imbalance))}`;
      const [first, second] = k === 0 ? [y - 32, y - 17] : [y + 26, y + 42];
      shapes.push(
        Drawing.bus([x, y + (k === 0 ? 6 : 0)], 13, k === 0, lying ? "attack solid" : "node"),
        Drawing.text([x, y + (k === 0 ? 6 : 0)], k + 1, `number ${lying ? "inverse" : ""}`),
        Drawing.text([x, first], `puts in ${reading(name)}`, `middle ${ink(name)}`),
        Drawing.text([x, second], check, `middle ${balanced ? "exact" : "attack"}`),
      );
    });
    const spoken = names.map((name) => `${name} ${reading(name)}`).join(", ");
    Drawing.show(svg, shapes, `Three buses in a triangle. The meters read ${spoken}.`);
  }

  function drawCost(J) {
    const top = 6 * data.threshold;
    const margins = { left: 1, right: 1, top: 20, bottom: 20 };
    const chart = new Chart(figure.part("cost"), { x: [0, top], y: [0, 1], ...margins });
    chart.band(0, top, "panel");
    chart.band(0, J, "residual solid");
    chart.upright(data.threshold, "bound dashed");
    chart.label(0, 1, `The residual’s cost: J = ${fixed(J, 1)}`, "strong", [0, -11]);
    const threshold = `threshold ${fixed(data.threshold, 1)}`;
    chart.label(data.threshold, 0, threshold, "soft middle", [0, 11]);
    chart.show(`The cost J is ${fixed(J, 1)}, against a ${threshold}.`);
  }

  /** Mark on each slider the value that fits the other five best. */
  function drawHints(attack, rest) {
    names.forEach((name, i) => {
      const best = Math.min(Math.max(attack[i] - rest[i] / exposed[i], -REACH), REACH);
      const label = figure.form.elements[name].closest("label");
      label.style.setProperty("--hint", (best + REACH) / (2 * REACH));
    });
  }

  function giveVerdict(added, attack, rest, J) {
    // A flow meter's row of H has one entry if its line starts at the reference bus.
    const fitted = (name) => added[name] - rest[names.indexOf(name)];
    const shift = (name, k) => signed(fitted(name) / data.H[names.indexOf(name)][k], 3);
    const moved = `The estimated angles of buses 2 and 3 are off by ${shift("F12", 0)} and
      ${shift("F13", 1)}.`;
    const balanced = imbalances(added).every((value) => Math.abs(value) < ROUNDING);
    const size = Numerics.norm(attack);
    if (size === 0) {
      figure.say("Every meter is honest.", "Move a slider to falsify one.");
    } else if (J < ROUNDING) {
      figure.say("A perfect lie: there is no residual at all.", moved, "exact");
    } else if (J >= data.threshold && balanced) {
      const why = "Every bus balances, but no angles give these three flows around the loop.";
      figure.say("Caught.", why, "attack");
    } else if (J >= data.threshold) {
      figure.say("Caught.", "The meters contradict one another, so no state fits them.", "attack");
    } else if (J < NEARLY && size > BOLD) {
      figure.say("All but perfect: noise would hide what is left.", moved, "exact");
    } else {
      const why = "A residual is left, so the same lie, told larger, would be caught.";
      figure.say("Under the threshold, but not perfect.", why);
    }
  }

  function draw(added) {
    const attack = names.map((name) => added[name]);
    const rest = residual(attack);
    const J = Numerics.cost(rest, data.nu);
    drawGrid(added);
    drawCost(J);
    drawHints(attack, rest);
    giveVerdict(added, attack, rest, J);
  }

  const sliders = data.meters.map(({ name, label }) =>
    figure.slider(name, label, {
      min: -REACH,
      max: REACH,
      step: 0.01,
      value: OPENING[name] ?? 0,
      format: signed,
    })
  );
  figure.layOut(`
    <div class="scene"><svg data-part="triangle"></svg><svg data-part="cost"></svg></div>
    <div class="knobs hinted" role="group" aria-label="What is added to each meter, in p.u.">
      ${sliders.join("")}
    </div>
    ${figure.verdict()}
    <div class="bar">${figure.button("solve", "Show a perfect lie")}${figure.resetButton()}</div>`);
  figure.onClick("solve", () => {
    figure.set(Object.fromEntries(names.map((name, i) => [name, data.perfect[i]])));
  });
  figure.start(draw);
});
