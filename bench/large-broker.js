// A broker with 100,000 accounts and 1,000 applications, against one with 1,000 and 10.
// `ACCOUNTS=10000` tries a smaller store.
const { randomInt } = require('node:crypto');
const { compare, ms, report } = require('./measure');
const { newKeyring } = require('./parties');
const { onEachStore } = require('./stores');

// The tests' helpers register their cleaning up with jest.
const cleanUps = [];
globalThis.afterEach = globalThis.afterAll = (cleanUp) => cleanUps.push(cleanUp);
const { crowd, errands } = require('../test/broker/crowd');
const { startBroker } = require('../test/broker/mounted');

const SIZES = { small: 1000, large: Number(process.env.ACCOUNTS ?? 100_000) };

async function measure(storeName, newStore) {
  const [work, keyrings] = [{}, []];
  for (const [size, accounts] of Object.entries(SIZES)) {
    const keyring = await newKeyring({ store: await newStore(size) });
    keyrings.push(keyring);
    const site = await startBroker({ keyring, requestsPerMinute: 1e9, log() {} });
    const people = await crowd(site, { accounts, applications: accounts / 100 });
    for (const [name, errand] of Object.entries(errands(site, people)))
      work[name] = { ...work[name], [size]: () => errand(randomInt(accounts)) };
  }
  const sizes = `${SIZES.large.toLocaleString('en')} accounts against 1,000`;
  for (const [name, contenders] of Object.entries(work)) {
    const { small, large } = await compare(contenders, { rounds: 7, roundMs: 200 });
    report(`${sizes}, ${storeName}: ${name}`, `${ms(large)} against ${ms(small)}`, large / small, {
      atMost: 2,
    });
  }
  await Promise.all(keyrings.map((keyring) => keyring.close()));
}

onEachStore(measure).finally(async () => {
  for (const cleanUp of cleanUps) await cleanUp();
});
