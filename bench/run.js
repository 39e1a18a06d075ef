// Prints the table in docs/performance.md. `npm run bench -- issue load` runs only those scenarios.
const { spawnSync } = require('node:child_process');
const { cpus } = require('node:os');
const { missing, remedy } = require('../scripts/system-needs');

/** Each runs in a process of its own. */
const SCENARIOS = {
  issue: {},
  receive: {},
  columns: {},
  session: {},
  forgery: {},
  load: {},
  ring: {},
  limits: { flags: ['--max-old-space-size=256'] },
  heap: {},
  'large-store': { needs: ['postgres'] },
  'large-broker': { needs: ['postgres'] },
  http: { needs: ['postgres'] },
  broker: {},
  hsm: { needs: ['softhsm'] },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS);
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}\n`);
console.log('| Measure | Figures | Ratio | Target |\n| --- | --- | --- | --- |');
for (const name of chosen) {
  if (!SCENARIOS[name])
    throw new Error(`There is no scenario ${name}. Use ${Object.keys(SCENARIOS).join(', ')}.`);
  const { flags = [], needs = [] } = SCENARIOS[name];
  const absent = missing(needs);
  if (absent.length > 0) {
    console.error(`Skipped ${name}, which needs ${absent.join(', ')}: ${remedy(absent)}`);
    continue;
  }
  const args = ['--expose-gc', ...flags, require.resolve(`./${name}`)];
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
