const { execFileSync, spawnSync } = require('node:child_process');
const {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} = require('node:fs');
const { join } = require('node:path');
const { capsService } = require('saml-stuck/uas');
const { readArchive, writeArchive } = require('../../dist/src/uas/caps/archive');
const { loadPackage } = require('../../dist/src/uas/caps/package');
const { tryPackage } = require('../../dist/src/uas/caps/trial');
const { resolveCapsLimits } = require('../../dist/src/uas/limits');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { ECHO, PATIENT, cli, failure, filesOf, folderWith, jarOf } = require('./packages');

const MANIFEST = 'META-INF/MANIFEST.MF';
const load = (archive, limits) => capsService({ package: archive, limits });
const tool = (cwd, line) =>
  execFileSync(line.split(' ')[0], line.split(' ').slice(1), { cwd, encoding: 'utf8' });
const replaced = (archive, from, to) =>
  Buffer.from(archive.toString('latin1').replaceAll(from, to), 'latin1');

describeWith('archivers')('with other archivers', () => {
  test('jar and unzip read what caps pack writes, which is the same each time and holds no stray key', () => {
    const files = filesOf({ 'lib/größe.js': '' });
    const cwd = folderWith([...files, ['terminal.key', 'secret'], ['.env.json', 'secret']]);
    expect(cli(['caps', 'pack', '.'], { cwd })).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Wrote echo.jar'),
    });
    const [first, ...rest] = tool(
      cwd,
      'jar -J-Dfile.encoding=UTF-8 -J-Dstdout.encoding=UTF-8 -J-Dsun.stdout.encoding=UTF-8 tf echo.jar',
    )
      .trim()
      .split('\n');
    expect([first, ...rest.sort()]).toEqual([...files.keys()].sort());
    expect(tool(cwd, 'unzip -t echo.jar')).toMatch('No errors detected');
    expect(tool(cwd, 'unzip -p echo.jar echo.aps')).toBe(ECHO);
    cli(['caps', 'pack', '.', '--out', 'again.jar'], { cwd });
    expect(readFileSync(join(cwd, 'again.jar'))).toEqual(readFileSync(join(cwd, 'echo.jar')));
    expect(cli(['caps', 'pack', '.', '--out', 'terminal.key'], { cwd }).status).toBe(2);
    expect(readFileSync(join(cwd, 'terminal.key'), 'utf8')).toBe('secret');
  });

  test.each([
    `jar cfm out.jar ${MANIFEST} echo.aps logic.js services.js`,
    `jar cfm0 out.jar ${MANIFEST} echo.aps logic.js services.js`,
    'zip -qr out.jar .',
    'zip -qr -fz out.jar .',
    'zip -qr -fd out.jar .',
  ])('a package from `%s` loads', async (line) => {
    // jar breaks a long line after 72 bytes.
    const Name = `Carte d’identité ${'électronique '.repeat(9)}nationale`;
    const cwd = folderWith(filesOf({}, { Name }));
    tool(cwd, line);
    expect(await load(readFileSync(join(cwd, 'out.jar')))).toMatchObject({
      id: 'echo',
      name: Name,
    });
  });

  test.each([
    ['zip -qr -P secret out.jar .', /is encrypted/],
    ['zip -qry out.jar .', /"link.js" is a symbolic link/],
    ['zip -qr -Z bzip2 out.jar .', /cannot be read .*method/],
  ])('a package from `%s` is refused', async (line, reason) => {
    const cwd = folderWith(filesOf({ 'long.js': ' '.repeat(999) }));
    symlinkSync('logic.js', join(cwd, 'link.js'));
    tool(cwd, line);
    await expect(load(readFileSync(join(cwd, 'out.jar')))).rejects.toMatchObject(
      failure('PACKAGE', reason),
    );
  });
});

describe('a bad archive', () => {
  test.each([
    ['that is empty', () => Buffer.of(), /cannot be read/],
    ['that is text', () => Buffer.from(ECHO), /cannot be read/],
    ['that is cut short', (jar) => jar.subarray(0, -30), /cannot be read/],
    [
      'with something before it',
      (jar) => Buffer.concat([Buffer.from('#!/bin/sh\n'), jar]),
      /cannot be read/,
    ],
    ['with a name twice', (jar) => replaced(jar, 'other.js', 'logic.js'), /twice|duplicate/i],
    ['with a path that leads out', (jar) => replaced(jar, 'other.js', '../er.js'), /unsafe/i],
    [
      'whose two lists of names differ',
      (jar) => Buffer.from(jar.toString('latin1').replace('other.js', 'OTHER.js'), 'latin1'),
      /"other.js" cannot be read/,
    ],
  ])('%s is refused', async (_, spoil, reason) => {
    await expect(load(spoil(await jarOf({ 'other.js': '' })))).rejects.toMatchObject(
      failure('PACKAGE', reason),
    );
  });

  test('with any one byte changed is refused by name, or still gives the same files', async () => {
    const jar = await jarOf();
    for (let at = 0; at < jar.length; at += 3) {
      const changed = Buffer.from(jar);
      changed[at] ^= 0x10;
      const outcome = await readArchive(changed, resolveCapsLimits())
        .then(loadPackage)
        .catch((error) => error);
      if (outcome.digest) expect(outcome.digest).toBe(loadPackage(filesOf()).digest);
      else expect(outcome.code).toBe('ERR_STUCK_PACKAGE');
    }
  });

  test('is stopped at each limit, whatever size it states', async () => {
    const bomb = await jarOf({ 'zeros.js': Buffer.alloc(0x50_0000) });
    expect(bomb.length).toBeLessThan(20_000);
    await expect(load(bomb)).rejects.toMatchObject(
      failure('LIMIT', /archive's files is over limits.maxArchiveBytes/),
    );
    await expect(
      load(replaced(bomb, '\x00\x00\x50\x00', '\x01\x00\x00\x00')),
    ).rejects.toMatchObject({
      code: expect.stringMatching(/LIMIT|PACKAGE/),
    });
    await expect(load(bomb, { maxArchiveBytes: 100 })).rejects.toMatchObject(
      failure('LIMIT', /archive's size/),
    );
    await expect(load(bomb, { maxArchiveEntries: 2 })).rejects.toMatchObject(
      failure('LIMIT', /maxArchiveEntries/),
    );
  });

  test('that holds the folder instead of its contents says so', async () => {
    const files = new Map([...filesOf()].map(([name, file]) => [`echo/${name}`, file]));
    expect(() => loadPackage(files)).toThrow(/pack the contents of that folder/);
  });
});

describe('a package', () => {
  const attempt = async (files, headers) =>
    tryPackage(loadPackage(filesOf(files, headers)), resolveCapsLimits(PATIENT));
  const actions = (...lines) => ({
    'echo.aps': ECHO.replace(/Actions:[^]*/, `Actions:\n${lines.join('\n')}\nGoals:\n`),
  });
  const overTls = { Transport: 'tr-03124' };

  test.each([
    [{}, { Role: undefined }, /lacks CAPS-Role/],
    [{}, { Role: 'Nobody' }, /has no role "Nobody"/],
    [{}, { Hahs: 'sha256' }, /unknown header "caps-hahs"/],
    [{}, { Hash: 'md5' }, /"md5" in CAPS-Hash, which takes sha256/],
    [{}, { Name: 'Echo\n\nCAPS-Hash: sha256' }, /empty line before CAPS-Hash/],
    [{}, { Name: 'Echo\nCAPS-name: Other' }, /CAPS-name twice/],
    [{}, { Id: '../x' }, /CAPS-Id/],
    [{ 'logic.js': null }, {}, /no file "logic.js"/],
    [{ 'logic.js': '' }, {}, /must export identify/],
    [{ 'logic.js': '\n\nlet let;' }, {}, /logic.js, line 3/],
    [{ 'services.js': '' }, {}, /Client needs Name, which the extended services lack in knowledge/],
    [{ 'a.json': '[]' }, { Attributes: 'a.json' }, /must be an object/],
    [
      { 't.js': "exports.sums = () => { throw new Error('wrong'); };" },
      { Tests: 't.js' },
      /test .+sums.+: wrong/,
    ],
    [
      actions('[Broker] *-> Client: N', 'Client -> Broker: N'),
      {},
      /line 5: the transport form provides no/,
    ],
    [
      actions('Broker -> Client: N', 'Client ->* [Broker]: N'),
      {},
      /line 6: the transport form provides no/,
    ],
    [
      actions('Broker -> Client: N', 'Client *-> Broker: N'),
      overTls,
      /line 6: .* does not know who Client is/,
    ],
    [
      actions('Broker ->* Client: N', 'Client -> Broker: N'),
      overTls,
      /line 5: .* does not know who Client is/,
    ],
    [actions('Client -> Broker: Name', 'Broker -> Client: N'), {}, /line 5: .* take turns/],
    [
      actions('Broker -> Client: N', 'Client -> Broker: N', 'Broker -> Client: N'),
      {},
      /line 7: .* take turns/,
    ],
  ])('is refused with the cause: %#', async (files, headers, reason) => {
    await expect(attempt(files, headers)).rejects.toMatchObject(failure('PACKAGE', reason));
  });

  test('may assume what TLS provides, but then needs a broker with TLS', async () => {
    const jar = await jarOf(
      actions('Broker *->* [Client]: N', '[Client] *->* Broker: N, Name'),
      overTls,
    );
    const place = { url: 'http://localhost/login/echo', secret: Buffer.alloc(32), state: {} };
    const service = await load(jar);
    await expect(service.open(place)).rejects.toMatchObject(failure('OPTION', /https/));
    await service.close();
  });

  test('of a later version says to upgrade', async () => {
    await expect(attempt({}, { Version: 2 })).rejects.toMatchObject(
      failure('FORMAT_VERSION', /Upgrade/),
    );
  });

  test('loads as Windows saves its files', async () => {
    const saved = [...filesOf()].map(([name, file]) => [
      name,
      Buffer.from(`\uFEFF${file}`.replaceAll('\n', '\r\n'), 'utf16le'),
    ]);
    expect(await load(await writeArchive(new Map(saved)))).toMatchObject({
      id: 'echo',
      name: 'Echo',
    });
  });
});

describe('caps check', () => {
  test('loads a package of the first format, and runs its tests', () => {
    const { status, stdout } = cli(['caps', 'check', join(__dirname, '../formats/caps-1/eac.jar')]);
    expect(stdout).toMatch(
      /verifies CardSecurity with pk\(csca\)[^]*Passed: a person is a year older/,
    );
    expect(status).toBe(0);
  });

  test('names what to install when the optional peers are missing', () => {
    const [root, copy] = [join(__dirname, '../..'), newFolder()];
    for (const name of ['dist', 'caps', 'package.json'])
      cpSync(join(root, name), join(copy, name), { recursive: true });
    mkdirSync(join(copy, 'node_modules'));
    for (const name of readdirSync(join(root, 'node_modules')).filter(
      (each) => !/quickjs|zip/.test(each),
    ))
      symlinkSync(join(root, 'node_modules', name), join(copy, 'node_modules', name));
    for (const source of ['saml-stuck:signature', join(__dirname, '../formats/caps-1/eac.jar')]) {
      const { stderr } = spawnSync(process.execPath, [
        join(copy, 'dist/src/cli/main.js'),
        'caps',
        'check',
        source,
      ]);
      expect(String(stderr)).toMatch(
        /^ERR_STUCK_DEPENDENCY: .*npm install quickjs-emscripten-core @jitl\S+ @zip.js\/zip.js/,
      );
    }
  });

  test('exits with 1 and names the line of a protocol that cannot work', async () => {
    const file = join(newFolder(), 'bad.jar');
    writeFileSync(
      file,
      await jarOf({ 'echo.aps': ECHO.replace('Client: N\n', 'Client: N, Name\n') }),
    );
    expect(cli(['caps', 'check', file])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/echo.aps, line 5: Broker cannot/),
    });
  });
});
