const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const path = require('node:path');
const { preProcessFile } = require('typescript');
const manifest = require('../../package.json');
const { logIn, readableNotes, startDemo, writeNote } = require('../demo/demo');
const { launchBrowser } = require('../support/browser');
const { describeWith } = require('../support/system');
const consumer = require('./consumer');

const { ENTRY_POINTS, INSTALL_TIMEOUT, ROOT, evaluate, exportedNames, output } = consumer;

const scratch = consumer.temporaryDirectory();
const project = path.join(scratch, 'project');
const installed = (...names) => path.join(project, 'node_modules', ...names);
const tool = (name) => path.join(ROOT, 'node_modules/.bin', name);
let tarball, files;

// Without scripts: `npm test` has just built dist/, and the add-on is compiled in the checkout.
beforeAll(async () => {
  const pack = ['pack', '--json', '--ignore-scripts', '--pack-destination', scratch];
  const [packed] = Object.values(JSON.parse(await output(ROOT, 'npm', pack)));
  tarball = path.join(scratch, packed.filename);
  files = packed.files.map((file) => file.path);
  await consumer.install(project, tarball, { flags: ['--ignore-scripts'] });
}, INSTALL_TIMEOUT);

afterAll(() => fs.rmSync(scratch, { recursive: true }));

async function without(packages, use) {
  packages.forEach((name) => fs.renameSync(installed(name), installed(`${name}.away`)));
  try {
    await use();
  } finally {
    packages.forEach((name) => fs.renameSync(installed(`${name}.away`), installed(name)));
  }
}

describe('the tarball', () => {
  test('holds the build, the manual, the examples, the CAPS packages and the licence, and nothing else', () => {
    const wanted =
      /^(dist\/.*\.(m?js|d\.m?ts)|docs\/.*\.(md|png)|caps\/.*\.(aps|js|json|MF)|examples\/.*\.(js|md|py)|examples\/deploy\/[\w.-]+|[A-Z]+(\.md)?|package\.json)$/;
    expect(files.filter((file) => !wanted.test(file))).toEqual([]);
    expect(files).toContain('LICENSE');
  });

  test('exports every plugin', () => {
    const plugins = fs.readdirSync(path.join(ROOT, 'plugins')).map((name) => `./plugins/${name}`);
    expect(Object.keys(manifest.exports)).toEqual(expect.arrayContaining(plugins));
  });

  // npm's flat node_modules would hide an undeclared one until a user installs with pnpm.
  test('declares every package that its code imports', () => {
    const { dependencies, optionalDependencies, peerDependencies } = manifest;
    const declared = { ...dependencies, ...optionalDependencies, ...peerDependencies };
    const imported = files
      .filter((file) => /^dist\/.*\.js$/.test(file))
      .map((file) => fs.readFileSync(installed('saml-stuck', file), 'utf8'))
      .flatMap((code) => preProcessFile(code, true, true).importedFiles)
      .filter(({ fileName }) => !fileName.startsWith('.') && !isBuiltin(fileName))
      .map(({ fileName }) => /^(@[^/]+\/)?[^/]+/.exec(fileName)[0]);
    expect(Object.keys(declared)).toEqual(expect.arrayContaining([...new Set(imported)]));
  });

  test('passes publint', async () => {
    expect(await output(ROOT, tool('publint'), ['run', '--strict', tarball])).toMatch(
      /All good|Suggestions/,
    );
  });

  test('has the right types in every resolution mode, says attw', async () => {
    const args = ['--no-definitely-typed', tarball];
    expect(await output(ROOT, tool('attw'), args)).toContain('No problems found');
  });
});

describe('installed outside the checkout', () => {
  test.each(ENTRY_POINTS)('%s has the same named exports by require and import', async (entry) => {
    const { required, imported } = await exportedNames(project, entry);
    expect(required).not.toEqual([]);
    expect(imported).toEqual(required);
  });

  test('a strict TypeScript project compiles, with no @types of its own', async () => {
    const everyEntry = ENTRY_POINTS.map((entry, n) => `export * as entry${n} from '${entry}';\n`);
    const source = fs.readFileSync(path.join(__dirname, 'typed-consumer.ts')) + everyEntry.join('');
    const sources = ['consumer.cts', 'consumer.mts'];
    sources.forEach((file) => fs.writeFileSync(path.join(project, file), source));
    const flags = ['--strict', '--noEmit', '--module', 'node16', '--target', 'es2022'];
    const printed = await output(project, tool('tsc'), [...flags, ...sources]).catch(String);
    // No skipLibCheck, so that our declarations are checked too. passport-saml's own have one error
    // beside Express 5's types, with or without us.
    const upstream = /^node_modules\/@node-saml\/passport-saml\/lib\/strategy\.d\.ts.*TS2416/;
    const errors = printed.split('\n').filter((line) => /error TS\d+/.test(line));
    expect(errors.filter((line) => !upstream.test(line))).toEqual([]);
    expect(errors.length > 0).toBe(printed !== '');
  }, 180_000);

  test('the optional peers are left out', () => {
    const optional = Object.keys(manifest.peerDependenciesMeta);
    expect(optional.filter((name) => fs.existsSync(installed(name)))).toEqual([]);
  });

  test("saml-stuck/sp loads without the IdP's packages", async () => {
    const idpOnly = ['samlify', 'express', 'better-sqlite3', 'libxml2-wasm', '@authenio'];
    await without(idpOnly, async () => {
      expect((await exportedNames(project, 'saml-stuck/sp')).imported).toContain('Strategy');
    });
  });

  test('without better-sqlite3, its plugin and the demo say what to install', async () => {
    const script = `(async () => {
      const { softwareProvider } = require('saml-stuck/plugins/software');
      const providers = [softwareProvider({ masterKey: require('node:crypto').randomBytes(32) })];
      const store = require('saml-stuck/plugins/sqlite').sqliteStore('keys.db');
      await require('saml-stuck').createKeyring({ providers, store });
    })().catch(({ code }) => console.log(JSON.stringify(code)))`;
    await without(['better-sqlite3'], async () => {
      expect(await evaluate(project, script)).toBe('ERR_STUCK_DEPENDENCY');
      await expect(output(project, installed('.bin/saml-stuck'), ['demo'])).rejects.toThrow(
        /npm install better-sqlite3/,
      );
    });
  });
});

describeWith('chromium')('the demo of the installed package', () => {
  let browser, demo;
  afterAll(() => Promise.all([browser?.close(), demo?.stop()]));

  test('delivers a key and keeps a note', async () => {
    const binary = 'better-sqlite3/build/Release/better_sqlite3.node';
    fs.cpSync(path.join(ROOT, 'node_modules', binary), installed(binary));
    const command = installed('.bin/saml-stuck');
    demo = await startDemo(project, { command, env: consumer.USER_ENVIRONMENT });
    browser = await launchBrowser();

    const page = await browser.newPage();
    await logIn(page, demo, 'alice');
    await writeNote(page, 'Installed');
    expect(await readableNotes(page)).toEqual(['Installed']);
  });
});

test('every entry point throws the one StuckError class', async () => {
  const script = `
    require('saml-stuck/sp').unwrapKeys().catch((error) => {
      console.log(error instanceof require('saml-stuck').StuckError);
    });`;
  expect(await output(project, process.execPath, ['-e', script])).toBe('true\n');
});
