const { compileProtocol } = require('../../src/uas/aps/compile');
const { loadRole, playingHost } = require('../../src/uas/aps/play');
const { freshTerm } = require('../../src/uas/aps/protocol');
const { World } = require('../../src/uas/aps/world');
const { atom, changesOf, oracleFor } = require('./oracle');

const STRANGER = '(stranger)';

/**
 * Changes each part of each message in turn, as an attacker with every key could, and gives it to the
 * compiled receiver with real cryptography. The receiver must abort exactly where the oracle can notice.
 */
function tamperWith(protocol) {
  const world = new World({ ...protocol, publicKeys: new Set([...protocol.publicKeys, STRANGER]) });
  const honest = new Map(
    protocol.actions.map((action) => [action, world.evaluate(action.message)]),
  );
  const counts = { aborted: 0, later: 0, unnoticed: 0 };
  const disagreements = [];

  for (const role of compileProtocol(protocol).roles) {
    const start = loadRole(role);
    const oracle = oracleFor(protocol, role.name);
    const incoming = protocol.actions.filter(({ channel }) => channel.to === role.name);

    const abortsAt = (change) => {
      const inbox = incoming.map((action) =>
        change?.action === action ? world.evaluate(change.message) : honest.get(action),
      );
      let line;
      const run = start({
        ...playingHost(protocol, role.name, world),
        at: (at) => (line = at),
        fresh: (name) => world.evaluate(freshTerm(protocol, name)),
        receive: () => inbox.shift(),
      });
      try {
        for (let step = run.next(); !step.done;) step = run.next(step.value);
        return undefined;
      } catch {
        return line;
      }
    };

    expect(abortsAt(undefined)).toBeUndefined();
    for (const action of incoming) {
      for (const message of changesOf(action.message, atom(STRANGER))) {
        const change = { action, message };
        const [actual, expected] = [abortsAt(change), oracle.noticesAt(change)];
        if (actual !== expected) disagreements.push({ role: role.name, actual, expected, message });
        counts[actual ? 'aborted' : 'unnoticed']++;
        if (actual > action.channel.line) counts.later++;
      }
    }
  }
  expect(disagreements).toEqual([]);
  return counts;
}

module.exports = { tamperWith };
