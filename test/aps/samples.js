const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const FOLDER = join(__dirname, 'protocols');

/** The text of each file in protocols/, by its name without the extension. */
const SAMPLES = Object.fromEntries(
  readdirSync(FOLDER).map((file) => [
    file.replace('.aps', ''),
    readFileSync(join(FOLDER, file), 'utf8'),
  ]),
);

/** A protocol between A and B, whose first action is on line 5. */
function between(actions, { types = '', a = 'B', b = 'A', head = '', tail = '' } = {}) {
  return [
    'Protocol: P',
    `Types: Agent A, B; Nonce N, M; ${types} ${head}`,
    `Knowledge: A: ${a}; B: ${b};`,
    'Actions:',
    ...actions,
    tail,
  ].join('\n');
}

module.exports = { between, FOLDER, SAMPLES };
