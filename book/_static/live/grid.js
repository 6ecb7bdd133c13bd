// The front page: the 39-bus grid under attack, and three tests that watch its readings.
"use strict";

LiveFigure.define("grid", (figure, data) => {
  const { Chart, counted, delay, sizeOf } = Drawing;
  const SAMPLES = 200; // on show. Before them come `data.warmUp`, which fill the detectors' memory.
  const START = 50; // the attack's first sample
  const PACE = 16; // samples a second: the attack comes after three seconds
  const RUN_UP = 16; // samples shown before an attack that the reader has just chosen
  const OPENING_SIZE = 100; // MW
  const SCALE = 3.4; // a test's chart ends at this many times its alarm level

  const NUMBERS = { 3: "Three", 4: "Four", 5: "Five", 7: "Seven", 9: "Nine" };
  const TESTS = [
    {
      key: "residual",
      title: "Residual test",
      name: "the residual test",
      question: "Do the meters clash with <em>each other?</em>",
      look: "residual",
    },
    {
      key: "sigma1",
      title: "The paper’s σ₁",
      name: "σ₁",
      question: "Do they differ from <em>a&nbsp;moment ago?</em>",
      look: "data",
    },
    {
      key: "step",
      title: "Step detector",
      name: "the step detector",
      question: "Does their <em>average</em> differ from before?",
      look: "step",
    },
  ];

  const residual = Numerics.residualOf(data.H);
  const meters = data.H.length;
  const lineMeter = (line) => data.buses.length + line;
  const freshErrors = () => Numerics.noise(data.warmUp + SAMPLES, meters);
  let errors = freshErrors();
  let clock = SAMPLES - 1; // the latest sample on show, with a fraction while it plays
  let run = null;

  // The run

  /** What the attacker adds to each meter, for a lie of size 1. */
  function attackVector(target, kind) {
    const vector = Numerics.zeros(meters);
    for (const [meter, value] of target.added) {
      if (kind === "stealthy" || meter === lineMeter(target.lines[0])) vector[meter] = value;
    }
    return vector;
  }

  /** The readings, and each test's statistic in units of its alarm level. */
  function simulate({ kind, where, size, ramp }) {
    const { nu, w, warmUp } = data;
    const target = data.targets[where];
    const attack = attackVector(target, kind);
    const setting = { nu, attack, size: size / data.megawatts, start: warmUp + START, ramp };
    const stream = Numerics.simulate(errors, setting);
    const y = stream.slice(warmUp);
    const statistics = {
      residual: y.map((row) => Numerics.cost(residual(row), nu)),
      sigma1: Numerics.sigma1(stream.slice(warmUp - w), w).slice(w),
      step: Numerics.ladder(stream, data.rungs, nu).slice(warmUp),
    };
    const traces = {};
    for (const { key } of TESTS) traces[key] = statistics[key].map((v) => v / data.thresholds[key]);
    return { kind, size, ramp, target, attack, y, traces };
  }

  /** What is known at sample `now`: each test's delay or null, and who raised a false alarm. */
  function findings(now) {
    const attacked = run.size > 0 && now >= START;
    const delays = {};
    const mistaken = [];
    for (const test of TESTS) {
      const trace = run.traces[test.key].slice(0, now + 1);
      const blind = test.key === "residual" && run.kind === "stealthy";
      const canSee = attacked && !blind;
      const alarm = canSee ? Numerics.firstAlarm(trace, 1, START) : null;
      delays[test.key] = alarm === null ? null : alarm - START;
      const onlyNoise = canSee ? trace.slice(0, START) : trace;
      if (Numerics.firstAlarm(onlyNoise, 1) !== null) mistaken.push(test);
    }
    return { now, attacked, delays, mistaken, over: now === SAMPLES - 1 };
  }

  // The map

  function places() {
    const { width, height } = sizeOf(figure.part("map"));
    const edge = 13;
    return data.buses.map(({ x, y }) => [
      edge + x * (width - 2 * edge),
      edge + (1 - y) * (height - 2 * edge),
    ]);
  }

  function between([x1, y1], [x2, y2], share) {
    return [x1 + share * (x2 - x1), y1 + share * (y2 - y1)];
  }

  function drawMap({ now, attacked }) {
    const map = figure.part("map");
    const at = places();
    const lying = (meter) => attacked && run.attack[meter] !== 0;
    const [glows, lines, buses] = [[], [], []];
    data.lines.forEach(({ from, to }, k) => {
      const ends = [at[from], at[to]];
      if (lying(lineMeter(k))) {
        glows.push(Drawing.line(...ends, "attack glow"));
        lines.push(Drawing.line(...ends, "attack wire thick"));
      } else {
        lines.push(Drawing.line(...ends, run.target.lines.includes(k) ? "bound wire" : "wire"));
      }
      // A bead travels along each line, the way that its power flows.
      const travelled = (now / (1.5 * PACE) + 0.37 * k) % 1;
      lines.push(Drawing.circle(between(...ends, travelled), 1.6, "muted solid"));
    });
    data.buses.forEach(({ number, kind }, k) => {
      const named = run.target.buses.includes(k) || lying(k);
      const radius = named ? 10 : 4;
      const look = lying(k) ? "attack solid" : "node";
      if (lying(k)) glows.push(Drawing.circle(at[k], radius + 6, "attack wash"));
      buses.push(Drawing.bus(at[k], radius, kind === "generator", look));
      if (named) buses.push(Drawing.text(at[k], number, `number ${lying(k) ? "inverse" : ""}`));
    });
    const [right, bottom] = [sizeOf(map).width - 2, sizeOf(map).height];
    const key = [
      Drawing.text([right, bottom - 38], "generator □", "soft end small"),
      Drawing.text([right, bottom - 23], "town or junction ○", "soft end small"),
      Drawing.text([right, bottom - 8], "flowing power •", "soft end small"),
      Drawing.text([right, 7], "Pick any line", "end small strong"),
    ];
    const state = attacked ? "is under attack" : "will be attacked";
    const description = `A grid of 39 buses and 46 lines. The path ${run.target.name} ${state}.`;
    Drawing.show(map, [...glows, ...lines, ...buses, ...key], description);
  }

  /** The number of the target that is the line nearest to a click. */
  function targetUnder(event) {
    const [x, y] = Drawing.pointer(figure.part("map"), event);
    const at = places();
    const distances = data.lines.map(({ from, to }) => {
      const along = [0.2, 0.35, 0.5, 0.65, 0.8].map((share) => between(at[from], at[to], share));
      return Math.min(...along.map((point) => Math.hypot(point[0] - x, point[1] - y)));
    });
    const nearest = distances.indexOf(Math.min(...distances));
    return data.targets.findIndex(({ lines }) => lines.length === 1 && lines[0] === nearest);
  }

  // The meters along the attacked path

  /** The falsified lines at a bus that lie off the path. There are some only on a loop. */
  function sideLines(bus) {
    return Numerics.range(0, data.lines.length).filter((k) => {
      const touches = data.lines[k].from === bus || data.lines[k].to === bus;
      return touches && run.attack[lineMeter(k)] !== 0 && !run.target.lines.includes(k);
    });
  }

  /** The small charts. Each can `read` what is made, carried or used from a row of readings. */
  function gauges() {
    const { buses, lines } = run.target;
    const atBus = (bus) => {
      const { kind, number } = data.buses[bus];
      const [verb, sign] = kind === "generator" ? ["makes", 1] : ["uses", -1];
      return { name: `${kind} ${number}`, verb, read: (row) => sign * row[bus] };
    };
    const flow = (k, row) => data.lines[k].sign * row[lineMeter(k)];
    const onLine = (k) => {
      const { from, to } = data.lines[k];
      const name = `line ${data.buses[from].number}→${data.buses[to].number}`;
      return { name, verb: "carries", read: (row) => flow(k, row) };
    };
    const fromTheSide = (bus) => {
      const others = sideLines(bus);
      if (others.length === 0) return [];
      const inflow = (k, row) => (data.lines[k].to === bus ? flow(k, row) : -flow(k, row));
      const read = (row) => others.reduce((sum, k) => sum + inflow(k, row), 0);
      return [{ name: "other inflow", verb: "is", read }];
    };
    const [first, last] = [buses[0], buses.at(-1)];
    const path = [atBus(first), ...lines.map(onLine), atBus(last)];
    return [...fromTheSide(first), ...path, ...fromTheSide(last)];
  }

  function drawMeters({ now, attacked }) {
    const svg = figure.part("meters");
    const shown = gauges();
    const gap = 18;
    const width = (sizeOf(svg).width + gap - 8) / shown.length - gap;
    const lies = shown.map(({ read }) => read(run.attack) * run.size);
    // The scale stays put for smaller lies, so that the noise always looks the same.
    const reach = 1.2 * Math.max(OPENING_SIZE, ...lies.map(Math.abs));
    const [shapes, spoken] = [[], []];
    shown.forEach(({ name, verb, read }, k) => {
      const left = 4 + k * (width + gap);
      const margins = { left, right: sizeOf(svg).width - left - width, top: 17, bottom: 18 };
      const chart = new Chart(svg, { x: [0, SAMPLES - 1], y: [-reach, reach], ...margins });
      const readings = run.y.slice(0, now + 1).map((row) => read(row) * data.megawatts);
      const lying = attacked && lies[k] !== 0;
      const amount = Math.round(Math.abs(lies[k]) * Numerics.strength(now, START, run.ramp));
      const [arrow, direction] = lies[k] < 0 ? ["↓", "less"] : ["↑", "more"];
      const change = lying ? `${arrow} ${amount} MW` : "as usual";
      chart.band(0, SAMPLES - 1, "panel");
      chart.curve(lying ? readings.slice(0, START + 1) : readings, "muted thin");
      if (lying) chart.curve(readings.slice(START - 1), "attack thin", START - 1);
      chart.label(SAMPLES / 2, reach, name, "middle small", [0, -9]);
      const look = lying ? "attack strong" : "soft";
      chart.label(SAMPLES / 2, -reach, change, `middle small ${look}`, [0, 10]);
      if (k > 0) {
        // The first line's meter stands between the first two joints.
        const clash = attacked && run.kind === "clumsy" && k <= 2;
        const [mark, tone] = clash ? ["✗", "attack"] : ["✓", "exact"];
        chart.label(0, 0, mark, `middle strong ${tone}`, [-gap / 2, 0]);
      }
      shapes.push(...chart.shapes, ...chart.labels);
      spoken.push(`${name} ${verb} ${lying ? `${amount} MW ${direction}` : change}`);
    });
    Drawing.show(svg, shapes, `By the meters, ${spoken.join("; ")}.`);
  }

  function story({ now, attacked }) {
    if (!attacked) {
      const wait = counted(Math.ceil((START - now) / PACE), "second");
      const next = run.size > 0 ? `The attack begins in ${wait}.` : "";
      return `<strong>${meters} honest meters watch this grid.</strong> Here are a few. ${next}`;
    }
    if (run.kind === "clumsy") {
      return `<strong>One meter lies, and its neighbours do not:</strong>
        power in no longer equals power out <b class="attack">✗</b>`;
    }
    const count = run.target.added.length;
    return `<strong>${NUMBERS[count] ?? count} meters lie, and their lies agree:</strong>
      at every node, power in equals power out <b class="exact">✓</b>`;
  }

  // The tests

  /** On a phone, live.css leaves out the noun. */
  function soon(samples) {
    const noun = samples === 1 ? "sample" : "samples";
    return samples === 0 ? "at once" : `after ${samples}<span> ${noun}</span>`;
  }

  function status(test, { attacked, delays, mistaken }) {
    if (delays[test.key] !== null) return `<b class="ringing">Alarm ${soon(delays[test.key])}</b>`;
    if (mistaken.includes(test)) return "<b>False alarm</b>";
    return attacked ? "<b>Sees nothing</b>" : "<b>Quiet</b>";
  }

  function drawTest(test, found) {
    const trace = run.traces[test.key].slice(0, found.now + 1);
    const margins = { left: 1, right: 4, top: 3, bottom: 2 };
    const chart = new Chart(figure.part(test.key), {
      x: [0, SAMPLES - 1],
      y: [0, SCALE],
      ...margins,
    });
    chart.band(0, SAMPLES - 1, "panel");
    if (found.attacked) chart.upright(START, "attack dotted");
    chart.excess(trace, 1, `${test.look} wash`);
    chart.level(1, "bound dashed thin");
    chart.curve(trace, test.look);
    chart.dot(found.now, trace.at(-1), `${test.look} solid`, 3);
    const late = found.delays[test.key];
    if (late !== null) chart.dot(START + late, 1, `${test.look} node`);
    chart.label(0, 1, "alarm", "soft small", [3, -8]);
    if (test === TESTS[0]) {
      // The three charts share their time, so only the first says so.
      if (found.attacked) chart.label(START, SCALE, "attack begins", "attack small", [4, 9]);
      const hasRoom = chart.right > 185;
      if (hasRoom) chart.label(SAMPLES - 1, SCALE, "time →", "soft small end", [-4, 9]);
    } else if (trace.at(-1) > SCALE && found.now > SAMPLES * 0.75) {
      chart.label(found.now, SCALE, "off the scale ↑", "soft small end", [-6, 11]);
    }
    const peak = Drawing.fixed(Math.max(...trace), 1);
    chart.show(`${test.title} against time. Its highest value is ${peak} times its alarm level.`);
    figure.write(`${test.key}-status`, status(test, found));
  }

  // The verdict

  function listed(tests, type) {
    return new Intl.ListFormat("en-GB", { type }).format(tests.map((test) => test.name));
  }

  /** Who caught it and when, the quickest first, and who did not. */
  function headline({ delays, over }) {
    const after = (samples) => TESTS.filter((test) => delays[test.key] === samples);
    const times = [...new Set(Object.values(delays))].filter((samples) => samples !== null);
    if (times.length === 0) return over ? "All three tests missed it." : "No alarm so far.";
    const catches = times
      .toSorted((a, b) => a - b)
      .map((samples) => `${delay(samples)} by ${listed(after(samples), "conjunction")}`);
    const misses = listed(after(null), "conjunction");
    const missed = over ? `Missed by ${misses}.` : `Nothing yet from ${misses}.`;
    return `Caught ${catches.join(", and ")}. ${misses ? missed : ""}`;
  }

  function reason({ delays, over }) {
    const caught = (key) => delays[key] !== null;
    if (run.kind === "clumsy" && caught("residual")) {
      return `A lone lie does not fit the other readings, and that is just what the residual test
        looks for. The stealthy attack bends the neighbours to match.`;
    }
    const residualPart = run.kind === "clumsy"
      ? "The meters disagree, but so far by too little for the residual test."
      : "The false readings fit together, so the residual test is blind to them at any size.";
    if (caught("sigma1")) {
      return `${residualPart} But they differ from the last ${data.w} samples (rounds of readings),
        so σ₁ rises. It sinks again once those hold the lie too.`;
    }
    if (!over) return residualPart;
    const sigmaPart = run.ramp > data.w
      ? `σ₁ looks back only ${data.w} samples, and in that time this lie grows too little.`
      : "For σ₁, which judges one new sample at a time, this lie is lost in the noise.";
    const stepPart = delays.step > 0
      ? "Averaging brings it out, until the lie becomes the new normal."
      : "";
    return `${residualPart} ${sigmaPart} ${stepPart}`;
  }

  function giveVerdict(found) {
    const mistakes = listed(found.mistaken, "conjunction");
    const aside = mistakes ? ` Noise alone set off ${mistakes}, which is very rare.` : "";
    if (found.attacked) {
      figure.say(headline(found), reason(found) + aside, "attack");
    } else {
      const words = "A test raises an alarm when its curve reaches the dashed line.";
      figure.say(run.size > 0 ? "No attack yet." : "There is no attack.", words + aside);
    }
  }

  // Playing

  function draw(values) {
    run ??= simulate(values);
    const found = findings(Math.floor(clock));
    drawMap(found);
    drawMeters(found);
    for (const test of TESTS) drawTest(test, found);
    figure.write("story", story(found));
    giveVerdict(found);
    figure.write("play", playLabel(found));
  }

  function playLabel({ over }) {
    if (over) return "Replay";
    return figure.moving ? "Pause" : "Play";
  }

  function showAll() {
    figure.stop();
    clock = SAMPLES - 1;
  }

  function playFrom(sample) {
    if (figure.still) return showAll();
    clock = sample;
    figure.animate((seconds) => {
      const before = Math.floor(clock);
      clock = figure.still ? SAMPLES - 1 : Math.min(clock + PACE * seconds, SAMPLES - 1);
      if (Math.floor(clock) > before) figure.redraw();
      return clock < SAMPLES - 1;
    });
  }

  function playOrPause() {
    if (figure.moving) return figure.stop();
    if (clock < SAMPLES - 1) return playFrom(clock);
    errors = freshErrors();
    run = null;
    playFrom(0);
  }

  /** A new attack is played. A slider shows its whole run at once, so that it can be dragged. */
  function onInput(control) {
    run = null;
    if (control.type === "range") showAll();
    else playFrom(START - RUN_UP);
  }

  const options = data.targets.map(({ name }, k) => {
    const chosen = k === data.opening ? "selected" : "";
    return `<option value="${k}" ${chosen}>${name}</option>`;
  });
  const rows = TESTS.map(
    ({ key, title, question, look }) =>
      `<div class="test ${look}">
      <p><strong>${title}</strong> <span>${question}</span></p>
      <svg data-part="${key}"></svg>
      <span class="lamp" data-part="${key}-status"></span>
    </div>`,
  );
  const choice = figure.choice("kind", "Attack", {
    stealthy: "Stealthy attack",
    clumsy: "Clumsy attack",
  });
  const knobs = [
    figure.slider("size", "Size of the lie", {
      min: 0,
      max: 150,
      value: OPENING_SIZE,
      format: (size) => `${size} MW`,
    }),
    figure.slider("ramp", "Ramp", {
      min: 1,
      max: 128,
      value: 1,
      format: (ramp) => (ramp === 1 ? "sudden" : counted(ramp, "sample")),
    }),
    `<label class="menu"><span>Where</span>
      <select name="where">${options.join("")}</select></label>`,
  ];
  figure.layOut(`
    <div class="bar">
      ${choice}
      ${figure.button("play", "Pause")}
    </div>
    <div class="scene">
      <svg data-part="map"></svg>
      <p class="story" data-part="story"></p>
      <svg data-part="meters"></svg>
    </div>
    <div class="tests">${rows.join("")}</div>
    ${figure.verdict()}
    <div class="knobs">${knobs.join("")}</div>`);
  figure.onClick("play", playOrPause);
  figure.onClick("map", (event) => {
    figure.set({ where: targetUnder(event) });
    onInput(figure.form.elements.where);
  });
  playFrom(0);
  figure.start(draw, { onInput });
});
