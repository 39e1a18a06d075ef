// Walks the schema to every field that it has, and puts the same files to Ajv and to the parser.
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const Ajv = require('ajv');
const { readConfigAt } = require('../../src/cli/config/config');
const { SCHEMA } = require('../../src/cli/config/schema');
const { startBroker } = require('../broker/mounted');
const { declared } = require('../broker/company');
const { newFolder } = require('../support/programs');

const schema = JSON.parse(JSON.stringify(SCHEMA));
const validate = new Ajv({ strictKeywords: true }).compile(schema);
const file = join(newFolder(), 'config.json');

/** The parser's complaint, if it has one. */
function complaint(config) {
  writeFileSync(file, JSON.stringify(config));
  return readConfigAt(file).then(
    () => undefined,
    ({ message }) => message,
  );
}

const resolved = (node) => (node.$ref ? schema.definitions[node.$ref.split('/').at(-1)] : node);
const itemOf = ({ items }) => [items].flat()[0];

/** The least value that the node accepts. */
function least(given) {
  const node = resolved(given);
  if (node.anyOf) return least(node.anyOf[0]);
  if (node.enum || node.const) return node.const ?? node.enum[0];
  if (node.type === 'array') return node.minItems ? [least(itemOf(node))] : [];
  if (node.type === 'null') return null;
  if (node.type === 'string')
    return ['a', 'https://a.example', '#0b6e4f'].find((text) => text.match(node.pattern));
  if (node.type !== 'object') return node.type === 'boolean' ? true : 1;
  if (!node.properties) return node.minProperties ? { a: least(node.additionalProperties) } : {};
  const names = node.minProperties ? Object.keys(node.properties).slice(0, 1) : node.required;
  return Object.fromEntries(names.map((name) => [name, least(node.properties[name])]));
}

/** Each node, with a function that gives a whole configuration with a value in that place. */
function* places(given, path = '', put = (value) => value) {
  const node = resolved(given);
  if (node.anyOf) {
    for (const each of node.anyOf) yield* places(each, path, put);
    return;
  }
  yield { node, path, put };
  if (node.items) yield* places(itemOf(node), `${path}[0]`, (value) => put([value]));
  if (node.type !== 'object') return;
  const rest = node.maxProperties ? {} : least(node);
  for (const [name, field] of Object.entries(node.properties ?? { a: node.additionalProperties }))
    yield* places(field, `${path}.${name}`, (value) => put({ ...rest, [name]: value }));
}

const PLACES = [...places(schema)];
const fieldsIn = (message) => /(?:It takes|Use) (.*)\.$/.exec(message)[1].split(', ').sort();
const fieldsAt = (path) =>
  Object.keys(PLACES.find((each) => each.path === path).node.properties).sort();

test('the parser takes every field and form that the schema has', async () => {
  expect(PLACES.length).toBeGreaterThan(200);
  for (const { node, path, put } of PLACES) {
    const config = put(least(node));
    expect([path, validate(config), await complaint(config)]).toEqual([path, true, undefined]);
  }
});

test('the schema has every field that the parser takes', async () => {
  const compared = [];
  for (const { node, path, put } of PLACES.filter(({ node }) => node.properties)) {
    const config = put({ ...least(node), misspelt: 1 });
    expect([path, validate(config)]).toEqual([path, false]);
    const message = await complaint(config);
    // The parser names a secret's three forms together.
    if (!message || message.endsWith('file, env, command.')) continue;
    expect([path, Object.keys(node.properties).sort()]).toEqual([path, fieldsIn(message)]);
    compared.push(path);
  }
  expect(compared).toEqual(
    expect.arrayContaining(['', '.broker', '.broker.applications[0]', '.broker.services[0].saml']),
  );
});

test('the schema refuses each wrong or missing value that the parser refuses', async () => {
  const missed = [];
  for (const { path, put } of PLACES.slice(1)) {
    for (const value of [undefined, null, ' ', 'a', 0, 1.5, 9999, false, [], [1], {}]) {
      const config = JSON.parse(JSON.stringify(put(value)));
      if (validate(config) && (await complaint(config))) missed.push([path, value]);
    }
  }
  expect(missed).toEqual([]);
}, 60_000);

test.each([
  ['.broker.accounts', { accounts: { misspelt: 1 } }],
  ['.broker.cloudIdentity', { cloudIdentity: { misspelt: 1 } }],
  ['.broker.limits', { limits: { misspelt: 1 } }],
  [
    '.broker.applications[0].keys[0]',
    { applications: [declared('notes', { keys: [{ misspelt: 1 }] })] },
  ],
])('%s has the fields that the broker checks when it starts', async (path, options) => {
  const { message } = await startBroker(options).catch((error) => error);
  expect(fieldsAt(path)).toEqual(fieldsIn(message));
});
