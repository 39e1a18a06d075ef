// Random steps, and what each means in the model's present state.
const fc = require('fast-check');

/** What each person can prove, as name and service. The thief has Alice's and Carol's passwords, and not their second factors. */
const HOLDS = {
  alice: ['alice mfa', 'alice password', 'alice-card card', 'alice-spare password'],
  bob: ['bob password', 'bob mfa', 'bob-card card'],
  carol: ['carol mfa', 'carol password', 'carol-card card'],
  thief: ['alice password', 'mallory password', 'mallory mfa', 'mallory-card card', 'lure mfa'],
};

const weighted = (weights) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([key, weight]) => Array(weight).fill(key)));
const node = fc.nat(1);
const people = weighted({ alice: 3, thief: 4, bob: 1, carol: 1 });

/** The numbers choose among whatever exists when the step is played. */
const move = (kind, person = people) =>
  fc.record({ kind, person, node, cookie: fc.nat(11), choice: fc.nat(59) });
const byUser = move(weighted({ login: 5, link: 5, relink: 2, revoke: 3, use: 4, look: 1 }));
const byAdministrator = move(
  weighted({ suspend: 2, restore: 4, appoint: 2, dismiss: 1 }),
  weighted({ root: 5, alice: 1, thief: 2 }),
);
const single = fc.oneof({ arbitrary: byUser, weight: 3 }, byAdministrator);
const race = fc.record({
  kind: fc.constant('race'),
  held: move(weighted({ login: 1, link: 3, revoke: 2, use: 1, restore: 1 })),
  // Half of the time, the other request revokes the credential that the held one relies on.
  meanwhile: fc.option(single, { freq: 2 }),
});
const configure = fc.record({
  kind: fc.constant('configure'),
  nodes: fc.constantFrom([0], [1], [0, 1]),
  service: fc.constantFrom('password', 'mfa', 'card'),
  level: fc.nat(2),
});
const regret = move(fc.constant('regret'));
const step = fc.oneof(
  { arbitrary: single, weight: 12 },
  { arbitrary: race, weight: 3 },
  { arbitrary: configure, weight: 2 },
  regret,
  fc.record({ kind: fc.constantFrom('backUp', 'restoreBackup'), node, choice: fc.nat(59) }),
);

const stories = fc.record({
  strongerNeedsInvitation: fc.boolean(),
  aliceStartsAt: fc.constantFrom('password', 'mfa'),
  steps: fc.array(step, { maxLength: 100, size: 'max' }),
});

const pick = (list, number) => list[number % list.length];
const preferring = (list, test) => (list.some(test) ? list.filter(test) : list);

/** The request that a step stands for. Somebody who has no cookie yet logs in. */
function actOf(model, { kind, person, node, cookie, choice }) {
  const all = model.sessions.filter((each) => each.person === person).toReversed();
  // Mostly a cookie that should work, and otherwise any that the person has ever had.
  const session = pick(cookie < 9 ? preferring(all, (each) => !each.isEnded) : all, cookie);
  const proofs = (HOLDS[person] ?? []).map((each) => {
    const [name, service] = each.split(' ');
    return { name, service };
  });
  if (kind === 'login' || !session) return { kind: 'login', person, node, ...pick(proofs, choice) };

  const common = { person, node, session };
  const targets = [...model.credentials.values()].filter(({ name }) => name !== 'root');
  const isRevoked = ({ name }) => model.credentials.get(name)?.revokedBy;
  const isOwn = ({ account }) => account === session.credential.account;
  const among = (test) => pick(choice < 50 ? preferring(targets, test) : targets, choice);
  const administer = (action, target) => ({ kind: 'administer', ...common, action, target });
  switch (kind) {
    case 'link':
    case 'regret':
      return { kind: 'link', ...common, ...pick(proofs, choice) };
    case 'relink':
      return { kind: 'link', ...common, ...pick(preferring(proofs, isRevoked), choice) };
    case 'revoke':
      return { kind, ...common, target: among(isOwn) };
    case 'suspend':
      return administer('revoke', pick(targets, choice));
    case 'restore':
      return administer(kind, among(isRevoked));
    case 'appoint':
    case 'dismiss':
      return administer(kind, pick(targets, choice));
    default:
      return { kind, ...common };
  }
}

module.exports = { actOf, stories };
