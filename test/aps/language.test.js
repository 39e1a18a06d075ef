const { compile } = require('../../src/uas/aps/compile');
const { exportAnB } = require('../../src/uas/aps/export');
const { APS_LIMITS } = require('../../src/uas/aps/limits');
const { loadRole, play } = require('../../src/uas/aps/play');
const { readProtocol } = require('../../src/uas/aps/protocol');
const { resolveCapsLimits } = require('../../src/uas/limits');
const { capsService } = require('../../src/uas/service');
const { between, SAMPLES } = require('./samples');

const failure = (code, text) =>
  expect.objectContaining({ code: `ERR_STUCK_${code}`, message: expect.stringContaining(text) });
const send = (terms, options) => between([`A -> B: ${terms}`], options);
const times = (count, write) => Array.from({ length: count }, (_, index) => write(index));

test.each([
  ['a constant', send('{|N|}k', { b: 'k' }), 5, 'k'],
  ["another's name", send('B', { a: 'A' }), 5, 'B'],
  ["another's private key", send('{N}inv(pk(B))', { a: 'B, pk' }), 5, 'inv(pk(B))'],
  ["a mapping's entry", send('{|N|}sk(A,B)', { b: 'sk(A,B)' }), 5, 'sk(A,B)'],
  ['a function that nobody lists', send('h(N)', { types: 'Function h' }), 5, 'the function h'],
  ['a built-in that only others list', send('hash(N)', { b: 'hash' }), 5, 'the function hash'],
  ['what is under a hash', between(['A -> B: hash(N)', 'B -> A: N']), 6, 'N'],
  ['what is under a key', between(['A -> B: {N}pk(B)', 'B -> A: N'], { a: 'pk(B)' }), 6, 'N'],
  ['an exponent', between(['A -> B: exp(g,N), exp(g,M)', 'B -> A: exp(exp(g,N),M)']), 6, 'M or N'],
  ['its own exponent', between(['A -> B: exp(g,N)', 'B -> A: exp(exp(g,N),y)']), 6, 'y'],
  ['a term behind a let', between(['let K = kdf(k,N)', '', 'A -> B: {|M|}K']), 7, 'k'],
])('a role that lacks %s is refused, with the line and the term', (_, source, line, term) => {
  const role = source.split('\n')[line - 1][0];
  const text = `p.aps, line ${line}: ${role} cannot build this message: it does not know ${term}.`;
  expect(() => compile(source, { file: 'p.aps' })).toThrow(failure('PROTOCOL', text));
});

test.each([
  ['line 5: Write out what "..." stands for', send('N, ...')],
  ['line 5: Expected ")", but found the end of the file', send('hash(N')],
  ['line 5: Expected an arrow', between(['A B: N'])],
  ['line 1: Expected "Protocol"', '# nothing'],
  ['line 4: Expected a name', between([])],
  ['Actions has no message', between(['let K = N'])],
  ['line 5: f is not declared', send('f(N)')],
  ['line 5: f takes 2 arguments, but has 1', send('f(N)', { head: 'Formats: f(Msg, Msg);' })],
  ['line 5: inv takes one argument', send('inv(N, M)')],
  ['line 5: cert takes 3 arguments', send('cert(A)')],
  ['line 5: N is not a function', send('N(M)')],
  ['line 5: h needs arguments', send('h', { types: 'Function h' })],
  ['line 5: xor is not supported', send('xor(N, M)', { types: 'Function xor' })],
  ['line 5: sign needs a private key', send('sign(pk(A), N)')],
  ['line 5: exp(g,N) cannot be a public key', send('{M}exp(g,N)')],
  ['line 5: k cannot be a public key', send('{N}k', { types: 'Symmetric_key k', a: 'k' })],
  ['line 5: kdf(M) cannot be a public key', send('{N}kdf(M)')],
  [
    'line 5: s(A) cannot be a public key',
    send('{N}s(A)', { head: 'Mappings: s: Agent -> Symmetric_key', a: 's' }),
  ],
  ['line 2: N is defined twice', send('N', { types: 'Agent N' })],
  ['line 2: exp is built in', send('N', { types: 'Function exp' })],
  ['line 2: Two parameters of m', send('N', { head: 'Macros: m(X, X) = X' })],
  ['line 2: m is not defined yet', send('N', { head: 'Macros: m(X) = hash(m(X))' })],
  ['line 2: n is not defined yet', send('m(N)', { head: 'Macros: m(X) = n(X); n(X) = m(X)' })],
  ['line 2: exp takes 2 arguments', send('N', { head: 'Macros: unused(X) = hash(exp(X))' })],
  ['line 2: F is not a function', send('N', { head: 'Macros: unused(F) = F(N)' })],
  ['line 6: K is defined twice', between(['let K = N', 'let K = M', 'A -> B: K'])],
  ['line 6: K is used on line 5, before', between(['A -> B: K', 'let K = hash(N)'])],
  ['line 5: A is defined twice', between(['let A = N', 'A -> B: N'], { b: 'B' })],
  ['line 5: A sends to itself', between(['A -> A: N'])],
  ['line 5: C is not declared', between(['A -> C: N'])],
  ['line 5: N is not an Agent', between(['A -> N: M'])],
  ['line 6: C has no part in Actions', send('N', { tail: 'Goals: N secret of A, C' })],
  ['line 3: A cannot differ from itself', send('N', { b: 'A where A != A' })],
])('a mistake is named: %s', (text, source) => {
  expect(() => compile(source)).toThrow(failure('PROTOCOL', text));
});

test('likely mistakes get a warning', () => {
  const options = { head: 'Formats: f(Agent);', tail: 'Goals: M secret of A, B' };
  expect(compile(send('f(N), Typo, hash(M)', options), { file: 'p' }).warnings).toEqual([
    'p, line 5: f takes the type Agent, but N has the type Nonce.',
    'p, line 5: Typo is not declared. It is a new value.',
    'p, line 6: B never knows M.',
  ]);
});

test.each([
  [
    'line 5: B never verifies {N}inv(pk(A)): it does not know pk(A).',
    send('{N}inv(pk(A))', { a: 'inv(pk(A))' }),
  ],
  ['line 3: Bb has no part in Actions. Its knowledge is ignored.', send('N', { b: 'A; Bb: N' })],
  ['line 3: No role can check that A and Bb differ.', send('N', { b: 'A where A != Bb' })],
  [
    'line 3: k is not declared. It is taken to be an Agent, whose name is no secret.',
    send('N', { a: 'h(k)' }),
  ],
])('what would silently weaken a protocol gets a warning: %s', (text, source) => {
  expect(compile(source, { file: 'p' }).warnings).toEqual([`p, ${text}`]);
});

test('a signature that is verified later, or is initial knowledge, gets no warning', () => {
  const actions = ['A -> B: {N}inv(pk(A))', 'A -> B: pk(A)'];
  expect(compile(between(actions, { a: 'inv(pk(A)), {A}inv(pk(B))' })).warnings).toEqual([]);
});

test('a mapping named g is not the generator', () => {
  const source = send('g(A)', { head: 'Mappings: g', a: 'g, B', b: 'A where g(A) != g(B)' });
  expect(play(readProtocol(source)).messages).toHaveLength(1);
});

test.each([
  ['maxProtocolLength', send('N') + ' '.repeat(65_536)],
  ['maxNameLength', send('N'.repeat(65))],
  ['maxTermDepth', send('('.repeat(30_000))],
  ['maxTermDepth', send('{N}'.repeat(20_000))],
  [
    'maxTermLength',
    between(['let K0 = N', ...times(40, (n) => `let K${n + 1} = K${n}, K${n}`), 'A -> B: N']),
  ],
  [
    'maxTermDepth',
    between(['let K0 = N', ...times(40, (n) => `let K${n + 1} = hash(K${n})`), 'A -> B: N']),
  ],
  [
    'nesting of macros',
    send('m200(N)', {
      head: `Macros: m0(X) = X; ${times(200, (n) => `m${n + 1}(X) = m${n}(X);`).join('')}`,
    }),
  ],
  [
    'maxCompilerWork',
    send('m40(N)', {
      head: `Macros: m0(X) = X; ${times(40, (n) => `m${n + 1}(X) = m${n}(m${n}(X));`).join('')}`,
    }),
  ],
  [
    'maxCompilerWork',
    send(times(30, (n) => `X${n}`).reduce((base, x) => `exp(${base},${x})`, 'k')),
  ],
  ['maxCompilerWork', between(times(2500, (n) => `A -> B: hash(N${n})`))],
  ['maxRoles', between(times(20, (n) => `A -> R${n}: N`))],
])('a costly file is stopped: %s', (text, source) => {
  expect(() => compile(source)).toThrow(failure('LIMIT', text));
});

test.each(Object.keys(APS_LIMITS))('a service can change limits.%s', async (name) => {
  await expect(capsService({ package: 'saml-stuck:eac', limits: { [name]: 1 } })).rejects.toEqual(
    failure('LIMIT', `limits.${name} (1)`),
  );
});

test('the deepest term that can be allowed fits the call stack', () => {
  const source = send(`${'hash('.repeat(255)}N${')'.repeat(255)}`);
  const limits = resolveCapsLimits({ maxTermDepth: 256, maxCompilerWork: 1e9 });
  expect(play(readProtocol(source, 'p', limits)).messages).toHaveLength(1);
  expect(() => resolveCapsLimits({ maxTermDepth: 257 })).toThrow('from 1 to 256');
});

describe('the compiled code', () => {
  test("keeps names from the file apart from JavaScript's and its own", () => {
    const names =
      'host,Error,yield,class,eval,arguments,undefined,constructor,toString,list,N_,received_A';
    const source = between(
      [`A -> B: ${names}, N, A, {|M|}host`, 'B -> A: valueOf(Error, M), Object'],
      {
        types: 'Function valueOf',
        a: `${names}, valueOf`,
        b: 'A, host, valueOf',
      },
    );
    const protocol = readProtocol(source, '"); throw 1; //\n');
    expect(play(protocol).values).toContainEqual({ name: 'Error', roles: ['A', 'B'] });
    const forge = (bytes) => Buffer.from(bytes.toString('latin1').replace('A', 'Z'), 'latin1');
    const simple = readProtocol(send('A, Error'));
    expect(() => play(simple, forge)).toThrow('A is not the expected value');
  });

  test.each(['"', "'", '`', '\\', '/', '$', '<', '\u001b', '\u202e', 'é', '\0', '__proto__'])(
    'cannot get %j from a name',
    (text) => {
      expect(() => compile(send(`N, ${text}x`))).toThrow(failure('PROTOCOL', 'is not part of'));
    },
  );

  test('holds nothing of a comment', () => {
    expect(compile(send('N # */ "evil"\u2028, Evil')).roles[0].code).not.toMatch(/evil/i);
  });

  test('takes handles and records as values, and asks only for what it needs', () => {
    const [terminal, card] = compile(SAMPLES['listing-1']).roles;
    expect(terminal.needs).toMatchObject({
      knowledge: ['cert(PCD,pk(PCD),ca)', 'g', 'inv(pk(PCD))', 'pk(ca)'],
      functions: ['comp', 'kdf', 'mac'],
      formats: ['eac1input', 'eac2input', 'eac1output', 'eac2output'],
    });
    expect(terminal.needs.channels[0]).toEqual({
      ...{ line: 17, from: 'PCD', to: 'PICC' },
      ...{ authentic: true, confidential: true, unnamed: ['PCD', 'PICC'] },
    });

    // Any look at a revoked proxy throws.
    const { proxy: handle, revoke } = Proxy.revocable({}, {});
    revoke();
    const calls = [];
    const answers = {
      equal: true,
      verify: true,
      split: [handle, handle],
      decode: Array(6).fill(handle),
    };
    const operation = (name) => () => (calls.push(name), answers[name] ?? handle);
    const host = Object.fromEntries(card.needs.operations.map((name) => [name, operation(name)]));
    const run = loadRole(card)(host);
    while (!run.next(handle).done);
    // The terminal's certificate is opened. Its signature is not, and so can be detached.
    expect(calls.filter((name) => ['open', 'verify'].includes(name))).toEqual([
      'open',
      'verify',
      'verify',
    ]);
  });
});

test('a file from Windows gives the same code', () => {
  const text = `\uFEFF${SAMPLES.ticket.replaceAll('\n', '\r\n')}`;
  expect(compile(Buffer.from(text, 'utf16le'))).toEqual(compile(SAMPLES.ticket));
});

describe('the export', () => {
  const exported = (source) => exportAnB(readProtocol(source)).join('\n');

  test.each(Object.keys(SAMPLES))('of %s runs, and uses only what AnB has', (name) => {
    const text = exported(SAMPLES[name]);
    const code = text.replace(/#.*/g, '');
    expect(code).not.toMatch(
      /\b(let|of|sign|cert|Nonce|ImpData|Mappings|Formats|Macros)\b|\] \*->\* \[/,
    );
    const [, types, rest] = code.split(/Types:|Knowledge:/);
    const words = ' inv exp where Actions Goals weakly authenticates on secret between';
    const declared = (types + words).match(/\w+/g);
    expect(rest.match(/\w+/g).filter((word) => !declared.includes(word))).toEqual([]);
    // That one sends a format's name as a value, which only OFMC allows.
    if (name !== 'sealed-bid') play(readProtocol(text));
  });

  test('marks what OFMC cannot say', () => {
    const text = exported(SAMPLES['listing-1']);
    expect(text).toContain('# OFMC has no [PCD] *->* [PICC].');
    expect(text).toContain('{c_IDPICC,RpiccTA,comp(exp(g,X))}inv(pk(PCD))');
    expect(text).toContain('exp(exp(g,X),sk(PICC)) secret between PICC,PCD');
    expect(exported(SAMPLES['sealed-bid'])).toContain('(reveal,Inner)');
  });

  test.each([
    ['[A] -> [B]', 'A -> B'],
    ['[A] *-> [B]', '[A] *-> B'],
    ['[A] ->* [B]', 'A ->* [B]'],
    ['[A] *->* B', '[A] *->* B'],
  ])('writes %s as %s, since OFMC takes brackets only at a star', (ours, theirs) => {
    const source = between([`${ours}: N`], { tail: 'Goals: N secret of A, B' });
    expect(exported(source)).toContain(`Actions:\n  ${theirs}: N\n`);
  });

  test('puts no parenthesis after a goal that ends in a name', () => {
    const tail = 'Goals: B authenticates A on N\n(N, M) secret of A, B';
    expect(exported(send('N, M', { tail }))).toMatch(/\(N,M\) secret between A,B\n.* on N$/);
  });

  test("keeps a constant apart from OFMC's intruder", () => {
    const tail = 'Goals: N secret of A, B';
    expect(exported(send('{|N|}i', { a: 'i', tail }))).toContain('{|N|}c_i');
    expect(exported(send('N', { b: 'A where A != i', tail }))).toContain('where A!=i');
  });

  test('refuses what OFMC would', () => {
    expect(() => exported(between(['A -> B: N', 'A -> B: M']))).toThrow('line 6: OFMC needs this');
    expect(() => exported(send('N'))).toThrow('OFMC needs a goal');
  });
});
