const fc = require('fast-check');
const { compileProtocol } = require('../../src/uas/aps/compile');
const { loadRole, play, playingHost } = require('../../src/uas/aps/play');
const { readProtocol } = require('../../src/uas/aps/protocol');
const { SUITE } = require('../../src/uas/aps/suite');
const { World } = require('../../src/uas/aps/world');
const { oracleFor } = require('./oracle');
const { between, SAMPLES } = require('./samples');
const { tamperWith } = require('./tamper');

const RUNS = Number(process.env.APS_RUNS ?? 15);
const seed = Number(process.env.APS_SEED ?? 7);
jest.setTimeout(60_000 + RUNS * 2000);

test.each(Object.keys(SAMPLES))(
  '%s runs, and a role aborts on each change that it can notice',
  (name) => {
    const protocol = readProtocol(SAMPLES[name]);
    expect(play(protocol).messages).toHaveLength(protocol.actions.length);
    expect(tamperWith(protocol).aborted).toBeGreaterThan(5);
  },
);

test('a part that opens only later is checked then', () => {
  const protocol = readProtocol(SAMPLES['sealed-bid']);
  const forge = (bytes, { line }) =>
    line === 18 ? SUITE.join(SUITE.split(bytes, 3).with(0, Buffer.alloc(32))) : bytes;
  expect(() => play(protocol, forge)).toThrow(
    'line 22: House aborts: hash(Bid,Salt) is not the expected value',
  );
});

// The oracle takes the reading of the file from the compiler. This list does not.
test('a role makes each check in the first step that allows it', () => {
  const source = between(
    [
      'A -> B: {|{N,B}inv(pk(A))|}K, mac(K,exp(g,M))',
      'B ->* A: exp(g,Y)',
      'A *-> B: {|K|}exp(exp(g,Y),M), exp(g,M)',
    ],
    { types: 'Symmetric_key K; Number Y;', a: 'B, inv(pk(A))', b: 'pk' },
  );
  const { steps } = compileProtocol(readProtocol(source)).roles[1];
  const checks = steps.filter(({ text }) => /^(asks|creates|decrypts|verifies|checks)/.test(text));
  expect(checks.map(({ line, text }) => `${line} ${text}`)).toEqual([
    '6 asks the channel who A is',
    '6 creates Y',
    '7 decrypts {|K|}exp(exp(g,M),Y)',
    '7 decrypts {|{N,B}inv(pk(A))|}K',
    '7 checks mac(K,exp(g,M)) by computing it',
    '7 verifies {N,B}inv(pk(A)) with pk(A)',
    '7 checks B',
  ]);
});

test('no format passes for another, or for a list', () => {
  const protocol = readProtocol(between(['A -> B: f(N, M)'], { types: 'Format f;' }));
  const recast = (build) => () => play(protocol, (bytes) => build(SUITE.decode('f', bytes, 2)));
  expect(recast((fields) => SUITE.encode('f', fields))).not.toThrow();
  expect(recast((fields) => SUITE.encode('h', fields))).toThrow('not in the format f');
  expect(recast(SUITE.join)).toThrow('not in the format f');
});

test('no byte of a message that is checked throughout can change', () => {
  const knowledge = {
    a: 'B, k, pk, inv(pk(A))',
    b: 'A, k, pk, inv(pk(B))',
    head: 'Formats: f(Msg);',
  };
  const protocol = readProtocol(between(['A -> B: f({A}inv(pk(A))), {A}pk(B), {|A|}k'], knowledge));
  const world = new World(protocol);
  const start = loadRole(compileProtocol(protocol).roles[1]);
  const receive = (bytes) => {
    const run = start(playingHost(protocol, 'B', world));
    run.next();
    return run.next(bytes).done;
  };
  const honest = world.evaluate(protocol.actions[0].message);
  expect(receive(honest)).toBe(true);
  for (const [at, byte] of honest.entries()) {
    expect(() => receive(Buffer.from(honest.with(at, byte ^ 0x80)))).toThrow();
  }
  expect(() => receive(Buffer.concat([honest, Buffer.alloc(4)]))).toThrow();
  expect(() => receive(honest.subarray(0, -1))).toThrow();
});

test('a run fails if the roles end with different values', () => {
  expect(() => play(readProtocol(between(['A -> B: N'])), () => Buffer.from('other'))).toThrow(
    'B and A end with different values of N',
  );
});

test('random protocols are refused, and abort, exactly when the oracle says so', () => {
  const pick = fc.constantFrom;
  const name = pick('A', 'B', 'N', 'M', 'X', 'Y', 'k', 'K', 'pk(A)', 'sk(A,B)', 'inv(K)');
  const exponent = pick('X', 'Y', 'N', 'M');
  const key = pick('pk(A)', 'pk(B)', 'K', 'inv(pk(A))', 'inv(pk(B))', 'inv(K)');
  const shape = (parts, write) => fc.tuple(...parts).map((each) => write(...each));
  const power = fc
    .array(exponent, { minLength: 1, maxLength: 2 })
    .map((all) => all.reduce((base, each) => `exp(${base},${each})`, 'g'));
  const termOf = (depth) => {
    if (depth === 0) return fc.oneof(name, name, power);
    const inner = termOf(depth - 1);
    return fc.oneof(
      termOf(0),
      shape([pick('', 'f', 'hash', 'h'), inner, inner], (f, a, b) => `${f}(${a},${b})`),
      shape([inner, key], (m, k) => `{${m}}${k}`),
      shape([inner, termOf(0)], (m, k) => `{|${m}|}${k}`),
    );
  };
  const action = shape(
    [pick('A -> B', 'B -> A', 'A -> B', 'B -> A', 'A *-> B', 'B ->* A'), termOf(2), termOf(1)],
    (channel, a, b) => `${channel}: ${a}, ${b}`,
  );
  const knowledge = (...entries) =>
    fc.subarray(entries).map((some) => [entries[0], ...some].join());
  const totals = { refused: 0, aborted: 0, later: 0, unnoticed: 0 };

  const property = fc.property(
    fc.array(action, { minLength: 8, maxLength: 8 }),
    knowledge('inv(pk(A))', 'B', 'pk', 'k', 'h', 'sk(A,B)', 'pk(B)'),
    knowledge('inv(pk(B))', 'A', 'pk', 'sk', 'h', 'hash(k,k)', '{|A|}k', '{B}inv(pk(A))'),
    (proposals, a, b) => {
      const types = 'Number X, Y; Public_key K; Function h; Format f; Mappings: pk, sk;';
      const actions = [];
      let accepted;
      for (const proposal of proposals) {
        const protocol = readProtocol(between([...actions, proposal], { types, a, b }));
        if (['A', 'B'].every((role) => oracleFor(protocol, role).canExecute())) {
          actions.push(proposal);
          accepted = protocol;
        } else {
          expect(() => compileProtocol(protocol)).toThrow(`line ${5 + actions.length}: `);
          totals.refused++;
        }
      }
      if (!accepted) return;
      play(accepted);
      for (const [kind, count] of Object.entries(tamperWith(accepted))) totals[kind] += count;
    },
  );
  fc.assert(property, { seed, numRuns: RUNS, endOnFailure: true });
  if (process.env.APS_RUNS) console.log(totals);
  expect(Math.min(...Object.values(totals))).toBeGreaterThan(5);
});

describe('sessions among several parties', () => {
  /** Starts a role. `next(message)` gives what it sends next, or its results. */
  function session(protocol, world, role, cast, overrides) {
    const compiled = compileProtocol(protocol).roles.find(({ name }) => name === role);
    const host = playingHost(protocol, role, world, new Map(Object.entries(cast)));
    const run = loadRole(compiled)({ ...host, ...overrides });
    return (message) => run.next(message).value;
  }

  /** Alice calls Eve, who poses as Alice to Bob. Eve uses only her own private key. */
  function lowesAttack(source) {
    const protocol = readProtocol(source);
    const world = new World(protocol);
    const eve = playingHost(protocol, 'Callee', world, new Map([['Callee', 'eve']]));
    const read = (bytes) => eve.decrypt(eve.known('inv(pk(Callee))'), bytes);
    const forBob = (bytes) => eve.encrypt(eve.lookup('pk', [Buffer.from('bob')]), bytes);
    const alice = session(protocol, world, 'Caller', { Caller: 'alice', Callee: 'eve' });
    const bob = session(protocol, world, 'Callee', { Callee: 'bob' });

    const first = alice();
    [alice, bob].forEach((resume) => resume());
    const second = bob(forBob(read(first)));
    bob();
    const stolen = read(alice(second));
    return { stolen, bob: bob(forBob(stolen)) };
  }

  test("Lowe's attack succeeds against Needham-Schroeder", () => {
    const { stolen, bob } = lowesAttack(SAMPLES['needham-schroeder']);
    expect(String(bob.Caller)).toBe('alice');
    expect(bob.Second).toEqual(stolen);
  });

  test("Lowe's attack fails once the callee names itself", () => {
    const mended = SAMPLES['needham-schroeder'].replace(
      '{First, Second}',
      '{First, Second, Callee}',
    );
    expect(play(readProtocol(mended)).messages).toHaveLength(3);
    expect(() => lowesAttack(mended)).toThrow('Callee is not the expected value');
  });

  test('a role aborts if the channel proves another name, or an inequality fails', () => {
    const receive = (source, cast, overrides) => {
      const protocol = readProtocol(source);
      const resume = session(protocol, new World(protocol), 'B', cast, overrides);
      resume();
      return resume(Buffer.from('A'));
    };
    const mallory = { peer: () => Buffer.from('mallory') };
    expect(() => receive(between(['A *-> B: N']), {}, mallory)).toThrow('A is not the expected');
    expect(receive(between(['[A] *-> B: N']), {}, mallory)).toHaveProperty('N');
    const distinct = between(['A -> B: A'], { b: 'B where A != B' });
    expect(String(receive(distinct, {}).A)).toBe('A');
    expect(() => receive(distinct, { B: 'A' })).toThrow('A and B must differ');
  });

  test('only `true` from the host passes a check', () => {
    const protocol = readProtocol(between(['A -> B: A']));
    const resume = session(protocol, new World(protocol), 'B', {}, { equal: async () => false });
    resume();
    expect(() => resume(Buffer.from('x'))).toThrow('A is not the expected value');
  });
});
