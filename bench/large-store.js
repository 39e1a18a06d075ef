// Logins of random users from a store of a million keys, against one of a thousand.
const { randomInt } = require('node:crypto');
const { coreOf } = require('../dist/src/keyring/core');
const { emptyKey, KEY_KIND } = require('../dist/src/keyring/key-record');
const { recordIdOf } = require('../dist/src/keyring/key-ref');
const { withNewVersion } = require('../dist/src/keyring/new-version');
const { compare, heapMb, ms, repeat, report } = require('./measure');
const { keyedIdp, newKeyring, samlifySp, SP, userNumber } = require('./parties');
const { onEachStore } = require('./stores');

const BATCH = 1000;

/** Real sealed keys, written a batch a commit: a million first logins would take half an hour. */
async function fill(keyring, count) {
  const core = coreOf(keyring);
  const master = await core.sealingMaster();
  const header = await core.header();
  const sealer = { sealingMaster: () => master, header: () => header };
  for (let start = 0; start < count; start += BATCH) {
    const records = [];
    for (let index = start; index < start + BATCH; index++) {
      const id = recordIdOf({ name: 'key0', owner: { user: userNumber(index).id }, app: SP });
      const value = await withNewVersion(sealer, id, emptyKey('aes-256'));
      records.push({ kind: KEY_KIND, id, revision: 0, value });
    }
    await core.records.replace(records, []);
  }
}

async function measure(name, newStore) {
  const sp = samlifySp();
  const [keyrings, contenders, heaps] = [[], {}, {}];
  for (const [size, count] of Object.entries({ small: 1000, large: 1_000_000 })) {
    const keyring = await newKeyring({ store: await newStore(size) });
    keyrings.push(keyring);
    await fill(keyring, count);
    const idp = keyedIdp(keyring);
    contenders[size] = () => idp.createLoginResponse(sp, {}, 'post', userNumber(randomInt(count)));
    await repeat(contenders[size], 3000, 16);
    heaps[size] = heapMb();
  }
  const { small, large } = await compare(contenders);
  const figures = `${ms(large)} against ${ms(small)}; heap ${heaps.large.toFixed(1)} MB against ${heaps.small.toFixed(1)} MB`;
  report(`1,000,000 stored keys against 1,000, ${name}`, figures, large / small, { atMost: 1.3 });
  await Promise.all(keyrings.map((keyring) => keyring.close()));
}

onEachStore(measure);
