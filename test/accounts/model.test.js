// Honest users and a thief at two broker nodes get exactly what the manual's rules give them.
// ACCOUNTS_RUNS and ACCOUNTS_SEED play other stories. ACCOUNTS_SHRINK=1 shortens one that fails.
const fc = require('fast-check');
const { play } = require('./play');
const { stories } = require('./steps');

const { ACCOUNTS_RUNS = 8, ACCOUNTS_SEED = 15, ACCOUNTS_SHRINK } = process.env;
const [numRuns, seed] = [Number(ACCOUNTS_RUNS), Number(ACCOUNTS_SEED)];

const MUST_REACH = {
  login: ['granted', 'revoked'],
  link: [
    'granted',
    'granted, as a restore',
    'below the account',
    'not invited',
    'in another account',
    'revoked by an administrator',
    'ended',
  ],
  revoke: ['granted', 'the last way in', 'not theirs', 'ended'],
  administer: [
    ...['revoke', 'restore', 'appoint', 'dismiss'].map((action) => `granted, to ${action}`),
    'no role',
  ],
  use: ['granted', 'ended', 'ended, though restored'],
  look: ['granted', 'ended', 'ended, though restored'],
  keys: ['up to low', 'up to substantial', 'up to high'],
  role: ['granted', 'no role', 'below the role'],
  level: ['lowered by the configuration', 'held by a ceiling', 'not raised after the login'],
  overtaken: ['granted', 'refused'],
  thief: ['gets only the weaker keys', 'lures a password, and gets only the weaker keys'],
  backup: ['restored'],
};

test(
  `in ${numRuns} stories nobody gets more than they proved, and no key or NameID changes`,
  async () => {
    const counts = {};
    const reached = (outcome) => (counts[outcome] = (counts[outcome] ?? 0) + 1);
    await fc.assert(
      fc.asyncProperty(stories, (story) => play(story, reached)),
      { seed, numRuns, unbiased: true, includeErrorInReport: true, endOnFailure: !ACCOUNTS_SHRINK },
    );

    if (process.env.ACCOUNTS_RUNS) console.log(counts);
    const wanted = Object.entries(MUST_REACH).flatMap(([kind, outcomes]) =>
      outcomes.map((outcome) => `${kind}: ${outcome}`),
    );
    expect(wanted.filter((outcome) => !counts[outcome])).toEqual([]);
  },
  600_000 + numRuns * 10_000,
);
