function quantile(values, fraction) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * fraction))];
}

const median = (values) => quantile(values, 0.5);

const wallClock = () => performance.now();

/** The milliseconds that all threads of this process have run. Other processes do not add to it. */
function cpuClock() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Calls `work` `count` times, `inFlight` at once, and gives the milliseconds for each call. */
async function repeat(work, count, inFlight = 1, clock = wallClock) {
  let started = 0;
  const worker = async () => {
    while (started < count) await work(started++);
  };
  const start = clock();
  await Promise.all(Array.from({ length: inFlight }, worker));
  return (clock() - start) / count;
}

/**
 * The median milliseconds a call of each contender. They take turns, round after round, so that a
 * noisy moment hits them all. Each first runs for three rounds' time to warm up.
 */
async function compare(contenders, { inFlight = 1, rounds = 11, roundMs = 400, clock } = {}) {
  const runs = [];
  for (const [name, work] of Object.entries(contenders)) {
    let ms = await repeat(work, inFlight * 2, inFlight);
    const count = () => Math.max(inFlight * 4, Math.ceil(roundMs / ms));
    for (let round = 0; round < 3; round++) ms = await repeat(work, count(), inFlight);
    runs.push({ name, work, count: count(), times: [] });
  }
  for (let round = 0; round < rounds; round++) {
    for (const { work, count, times } of runs)
      times.push(await repeat(work, count, inFlight, clock));
  }
  return Object.fromEntries(runs.map(({ name, times }) => [name, median(times)]));
}

/** The live heap in MB. It needs `--expose-gc`, which run.js passes. */
function heapMb() {
  for (let pass = 0; pass < 3; pass++) globalThis.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

const ms = (value) => `${value.toPrecision(3)} ms`;
const rate = (msEach) => `${Math.round(1000 / msEach)}/s`;

function verdict(ratio, { atLeast, atMost }) {
  const isMet = atLeast ? ratio >= atLeast : ratio <= atMost;
  return `${atLeast ? `≥ ${atLeast}` : `≤ ${atMost}`}×, ${isMet ? 'met' : 'missed'}`;
}

/** Prints a row of the table. `target` is like `{ atLeast: 3.5 }`, or the text to show. */
function report(measure, figures, ratio, target = '') {
  const judged = typeof target === 'string' ? target : verdict(ratio, target);
  console.log(`| ${measure} | ${figures} | ${ratio ? `${ratio.toFixed(2)}×` : ''} | ${judged} |`);
}

module.exports = { compare, cpuClock, heapMb, median, ms, quantile, rate, repeat, report };
