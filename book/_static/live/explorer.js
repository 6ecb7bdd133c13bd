// The explorer: which attacks σ₁ catches, and which of those the paper's theorems promise.
"use strict";

LiveFigure.define("explorer", (figure, data) => {
  const { Chart, counted, delay, fixed } = Drawing;
  const { start, samples, attack, tau, eps } = data;
  const M = attack.length;

  const freshErrors = () => Numerics.noise(samples, M);
  let errors = freshErrors();

  function drawRun(trace, { ell, u, exact }, { w, size, ramp }) {
    const peak = Math.max(...trace.slice(w));
    const top = Drawing.roundUp(Math.max(peak, 1.2 * ell, 1.1 * u));
    const chart = new Chart(figure.part("run"), { x: [0, samples - 1], y: [0, top] });
    chart.axes("sample t", "σ₁ (p.u.)");
    if (size > 0) {
      chart.upright(start, "attack dotted");
      chart.label(start, top, "attack begins", "attack middle", [0, -9]);
    }
    chart.level(exact, "exact dotted");
    chart.label(0, exact, `exact: ${fixed(exact, 3)}`, "exact", [4, -9]);
    chart.bounds(ell, ramp === 1 ? u : NaN, 3);
    chart.curve(trace, "data");
    chart.show(`Sigma one against time. Its peak is ${fixed(peak)}, the ceiling is ${fixed(ell)},
      and the exact threshold is ${fixed(exact)}.`);
  }

  /** What happened in this run. The exact threshold is the lower, so it is reached first. */
  function outcome(trace, levels, size) {
    const first = Numerics.firstAlarm(trace, levels.exact);
    const mistaken = first !== null && (first < start || size === 0);
    const aside = mistaken ? ` Noise alone reached the exact threshold at sample ${first}.` : "";
    if (size === 0) return `There is no attack.${aside}`;
    const [ell, exact] = [levels.ell, levels.exact].map((y) =>
      Numerics.firstAlarm(trace, y, start)
    );
    const when = (alarm) => delay(alarm - start);
    if (exact === null) return `Both thresholds miss the attack.${aside}`;
    if (ell === null) return `Only the exact threshold raises an alarm, ${when(exact)}.${aside}`;
    if (ell === exact) return `Both thresholds raise an alarm ${when(exact)}.${aside}`;
    return `The exact threshold raises an alarm ${when(exact)}, and ℓ ${when(ell)}.${aside}`;
  }

  /** Whether Theorem 3 applies, and why. */
  function theory({ size, ramp }, needed) {
    const least = fixed(needed, 3);
    const covered = size / ramp > needed;
    if (ramp === 1 && covered) {
      return `Theorem 3 applies: the step exceeds ${least}, so ℓ is below u.`;
    }
    if (ramp === 1) return `Theorem 3 does not apply. It needs a step larger than ${least}.`;
    const first = fixed(size / ramp, 3);
    const increment = `Theorem 3 covers only a step. The ramp’s first increment, ${first},`;
    if (covered) {
      return `${increment} is itself a step larger than ${least}, so the guarantee holds.`;
    }
    return `${increment} is short of the ${least} that it needs.`;
  }

  function draw(values) {
    const { size, nu, w, ramp } = values;
    const trace = Numerics.sigma1(Numerics.simulate(errors, { nu, attack, size, start, ramp }), w);
    const levels = {
      ...Numerics.bounds({ M, w, nu, tau, eps, size }),
      exact: nu * data.exact[w - 1],
    };
    drawRun(trace, levels, values);
    const look = size / ramp > levels.needed ? "exact" : "";
    figure.say(outcome(trace, levels, size), theory(values, levels.needed), look);
  }

  const knobs = [
    figure.sizeSlider(4, "Attack size"),
    figure.noiseSlider(data.nu),
    figure.slider("w", "Window <i>w</i>", { min: 1, max: data.exact.length, value: 32 }),
    figure.slider("ramp", "Ramp", {
      min: 1,
      max: samples - start,
      value: 1,
      format: (ramp) => (ramp === 1 ? "a step" : counted(ramp, "sample")),
    }),
  ];
  figure.layOut(`
    <svg data-part="run"></svg>
    <div class="knobs">${knobs.join("")}</div>
    ${figure.verdict()}
    <div class="bar">${figure.button("fresh", "Fresh noise")}${figure.resetButton()}</div>`);
  figure.onClick("fresh", () => {
    errors = freshErrors();
  });
  figure.start(draw);
});
