// Every code sample in the docs is checked against the built package.
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const ts = require('typescript');
const { readConfigAt } = require('../../dist/src/cli/config/config');
const manifest = require('../../package.json');
const { newFolder } = require('../support/programs');
const { ROOT } = require('./consumer');

const PAGES = [
  'README.md',
  'examples/README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const SAMPLES = PAGES.flatMap((page) => {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(/^ *```(\w*)\n([^]*?)^ *```$/gm)].map(
    ({ 1: language, 2: code, index }) => ({
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      language,
      code,
    }),
  );
});
const samplesIn = (language) => SAMPLES.filter((sample) => sample.language === language);

test('each sample says its language, and is in one that is checked or is no code', () => {
  const known = ['js', 'json', 'sh', 'xml', 'text'];
  expect(
    SAMPLES.filter(({ language }) => !known.includes(language)).map(({ place }) => place),
  ).toEqual([]);
});

test('the JavaScript compiles against our types', () => {
  // As imports, since TypeScript gives `require` no type. The export makes each a module of its own.
  const asModule = (code) =>
    `${code.replace(/^const (.*) = require\((.*)\);/gm, 'import $1 from $2;')}\nexport {};`;
  const files = new Map(
    samplesIn('js').map(({ place, code }) => [
      join(__dirname, `${place.replace(/\W/g, '_')}.mts`),
      asModule(code),
    ]),
  );
  const options = {
    module: ts.ModuleKind.Node16,
    target: ts.ScriptTarget.ES2023,
    strict: false,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
  };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => files.get(name) ?? readFile(name);
  const program = ts.createProgram(
    [...files.keys(), join(__dirname, 'sample-names.d.ts')],
    options,
    host,
  );
  const problems = ts
    .getPreEmitDiagnostics(program)
    .map(
      ({ file, messageText }) =>
        `${file?.fileName.slice(__dirname.length)}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`,
    );
  expect([files.size > 40, problems]).toEqual([true, []]);
}, 120_000);

test.each(samplesIn('json'))(
  'the JSON at $place parses, and is valid if it is configuration',
  async ({ place, code }) => {
    const json = JSON.parse(code);
    if (place.includes('format.md')) return;
    const base = {
      format: 1,
      store: { sqlite: { path: 'a' } },
      providers: [{ software: { masterKey: { env: 'A' } } }],
    };
    const has = (...fields) => fields.some((field) => field in json);
    const inBroker = (fields) => ({
      broker: { signingKey: { env: 'A' }, certificate: 'a', services: [], ...fields },
    });
    // A sample shows one part of the file, which its fields give away.
    let part = inBroker({ services: [json] });
    if (has('applications', 'branding', 'scim', 'signingKey')) part = inBroker(json);
    if (has('metadata')) part = inBroker({ applications: [json] });
    if (has('software')) part = { providers: [json] };
    if (has('format', 'store', 'providers')) part = json;
    const file = join(newFolder(), 'config');
    writeFileSync(file, JSON.stringify({ ...base, ...part }));
    await expect(readConfigAt(file)).resolves.toHaveProperty('store');
  },
);

test('each command, flag and npm script that the docs name exists', () => {
  const lines = PAGES.filter((page) => !page.endsWith('format.md')).flatMap((page) => {
    const text = readFileSync(join(ROOT, page), 'utf8').replaceAll('\\\n', '');
    return [
      ...text.matchAll(/(?:^|`|npx )(saml-stuck [a-z]+(?![\w:])[^`#\n>|]*|npm run \w+)/gm),
    ].map(([, line]) => line.trim());
  });
  const commands = readFileSync(join(ROOT, 'api.txt'), 'utf8').split('# Commands')[1].split('\n');
  const unknown = lines.filter((line) => {
    if (line.startsWith('npm run ')) return !(line.slice('npm run '.length) in manifest.scripts);
    const [, first, second] = line.split(' ');
    const group = commands.filter((each) => each.split(' ')[0] === first);
    const known =
      group.length > 1 && second
        ? group.find((each) => each.startsWith(`${first} ${second} `))
        : group[0];
    const flags = [...line.matchAll(/ --[\w-]+/g)].map(([flag]) => flag);
    return !known || flags.some((flag) => !`${known} --json --help `.includes(`${flag} `));
  });
  expect([lines.length > 20, unknown]).toEqual([true, []]);
});
