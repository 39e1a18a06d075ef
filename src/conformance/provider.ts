import assert from 'node:assert/strict';
import {
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  generateKeyPairSync,
  generateKeySync,
  privateDecrypt,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { WRAPPINGS, type Recipient, type Wrapping } from '../format/carried-key';
import { decryptJwe, parseJwe, type Jwe } from '../format/jwe';
import { fitsType } from '../format/key-material';
import { isKeyPair, KEY_TYPE_NAMES, type KeyType } from '../format/key-types';
import { createRecipient, postQuantumRecipient } from '../format/recipient';
import { decryptAesKey } from '../format/transport';
import { unwrapKey, wrapKey } from '../format/wrap';
import { xWingPublicKey } from '../format/x-wing';
import { xWingKey } from '../input/x-wing-key';
import { wrapJweWith, wrapWith, type KeyProvider, type SealedKey } from '../keyring/provider';
import { rejectsWith, type Checks, type ConformanceCase } from './case';

export interface ProviderConformanceOptions {
  /** Gives a provider, not yet opened. Each call with one name must reach the same master key. */
  readonly create: (master: 'first' | 'second') => KeyProvider | Promise<KeyProvider>;
  /** The key types and wrappings that it cannot do. It must refuse them. */
  readonly lacks?: readonly (KeyType | Wrapping)[];
}

interface Subject {
  readonly provider: KeyProvider;
  readonly another: (master: 'first' | 'second') => Promise<KeyProvider>;
}

const BINDING = Buffer.from('binding');
const DATA = Buffer.from('associated data');
const CANNOT = ['ERR_STUCK_ALGORITHM', 'ERR_STUCK_KEY_TYPE'] as const;

/** A type of each family, and one that does not fill its last AES block. */
const JWE_CASES = [
  ...(['aes-256', 'aes-192', 'hmac-sha512', 'rsa-2048', 'ec-p256', 'ed25519'] as const).map(
    (type) => ['rsa-oaep-mgf1p', type] as const,
  ),
  ['ecdh-es', 'aes-256'],
] as const;

/** The checks of the `KeyProvider` contract. What a provider wraps is opened by `node:crypto`. */
export function providerConformance({
  create,
  lacks = [],
}: ProviderConformanceOptions): ConformanceCase[] {
  const checks = { ...GENERAL_CHECKS };
  const add = (feature: KeyType | Wrapping, check: (subject: Subject) => Promise<void>): void => {
    if (!lacks.includes(feature)) checks[`it does ${feature}`] = check;
    else checks[`it refuses ${feature}`] = (subject) => rejectsWith(check(subject), ...CANNOT);
  };
  for (const type of KEY_TYPE_NAMES)
    if (type !== 'x509') add(type, (subject) => checkType(subject, type));
  for (const wrapping of WRAPPINGS) add(wrapping, (subject) => checkWrapping(subject, wrapping));
  checks['it does hpke-x-wing, if it sets postQuantum'] = checkPostQuantum;
  for (const [wrapping, type] of JWE_CASES) {
    if (lacks.includes(type)) continue;
    checks[`its JWE of ${type} by ${wrapping} opens, unless it refuses to make one`] = (subject) =>
      checkJwe(subject, wrapping, type);
  }

  return Object.entries(checks).map(([name, check]) => ({
    name,
    async run() {
      const opened: KeyProvider[] = [];
      const another: Subject['another'] = async (master) => {
        const provider = await create(master);
        opened.push(provider);
        await provider.open({ mayCreate: true });
        return provider;
      };
      try {
        await check({ provider: await another('first'), another });
      } finally {
        await Promise.all(opened.map((provider) => provider.close()));
      }
    },
  }));
}

const GENERAL_CHECKS: Checks<Subject> = {
  async 'derive depends on the master key and the label, and on nothing else'({
    provider,
    another,
  }) {
    const [same, other] = [await another('first'), await another('second')];
    const values = [
      provider.derive('a'),
      same.derive('a'),
      provider.derive('b'),
      other.derive('a'),
    ];
    const [first, ...rest] = (await Promise.all(values)).map((value) =>
      Buffer.from(value).toString('hex'),
    );
    assert.equal(first?.length, 64);
    assert.deepEqual(
      rest.map((value) => value === first),
      [true, false, false],
    );
  },

  async 'keys are distinct, hidden in their seals, and open again later'({ provider, another }) {
    const keys = await Promise.all(Array.from({ length: 20 }, () => generate(provider, 'aes-256')));
    const clear = await Promise.all(keys.map((key) => reveal(provider, key)));
    assert.equal(new Set(clear.map((bytes) => bytes.toString('hex'))).size, keys.length);
    assert.ok(
      clear.every((bytes) => keys.every(({ sealed }) => !Buffer.from(sealed).includes(bytes))),
    );
    await provider.close();
    const later = await another('first');
    assert.deepEqual(await Promise.all(keys.map((key) => reveal(later, key))), clear);
  },

  async 'a seal opens under no other binding or master, and after no change'({
    provider,
    another,
  }) {
    const key = await generate(provider, 'aes-256');
    const changed = [0, key.sealed.length >> 1, key.sealed.length - 1].flatMap((at) => [
      key.sealed.map((byte, index) => (index === at ? byte ^ 0x40 : byte)),
      key.sealed.subarray(0, at),
    ]);
    for (const bad of [
      { ...key, binding: DATA },
      ...changed.map((sealed) => ({ ...key, sealed })),
    ]) {
      await rejectsWith(reveal(provider, bad), 'ERR_STUCK_INTEGRITY', 'ERR_STUCK_FORMAT_VERSION');
    }
    await rejectsWith(reveal(await another('second'), key), 'ERR_STUCK_INTEGRITY');
  },

  async 'an import needs its confirmation'({ provider }) {
    const wrapped = wrapKey('aes-256', randomBytes(32), await provider.importRecipient(), DATA);
    const importing = provider.import({ type: 'aes-256', binding: BINDING }, wrapped, BINDING);
    await rejectsWith(importing, 'ERR_STUCK_CONFIRMATION');
  },
};

async function checkType({ provider, another }: Subject, type: KeyType): Promise<void> {
  const { sealed, publicKey } = await provider.generate(type, BINDING);
  const key = { type, sealed, binding: BINDING };
  const material = toKeyObject(type, await reveal(provider, key));
  assert.ok(fitsType(material, type));
  if (isKeyPair(type)) {
    const stated = createPublicKey({
      key: Buffer.from(publicKey ?? []),
      format: 'der',
      type: 'spki',
    });
    assert.ok(stated.equals(createPublicKey(material)));
  }

  // As in a re-seal.
  const target = await another('second');
  const wrapped = await provider.wrap(key, await target.importRecipient(), DATA);
  const moved = {
    type,
    binding: DATA,
    sealed: await target.import({ type, binding: DATA }, wrapped, DATA),
  };
  assert.ok(toKeyObject(type, await reveal(target, moved)).equals(material));
}

async function checkWrapping({ provider }: Subject, wrapping: Wrapping): Promise<void> {
  const bytes = randomBytes(32);
  const key = { type: 'aes-256', binding: BINDING } as const;
  const arriving = wrapKey(key.type, bytes, await provider.importRecipient(), DATA);
  const sealed = await provider.import(key, arriving, DATA);

  const { recipient, privateKey } = recipientFor(wrapping);
  const wrapped = await provider.wrap({ ...key, sealed }, recipient, DATA);
  assert.ok(wrapped.confirmation);
  assert.deepEqual(unwrapKey(wrapped, privateKey, DATA), bytes);
  if (!wrapping.startsWith('rsa')) return;
  // With the digest that was asked for, whatever the provider says that it used.
  const oaepHash = wrapping.replace('rsa-oaep-', '').replace('mgf1p', 'sha1');
  assert.deepEqual(privateDecrypt({ key: privateKey, oaepHash }, wrapped.cipherValue), bytes);
}

async function checkPostQuantum({ provider }: Subject): Promise<void> {
  if (!provider.postQuantum) return;
  const privateKey = xWingKey('private', randomBytes(32));
  const recipient = postQuantumRecipient(xWingPublicKey(privateKey));
  const key = await generate(provider, 'aes-256');
  const wrapped = await wrapWith(provider, key, recipient, DATA);
  assert.ok(wrapped.confirmation);
  assert.deepEqual(unwrapKey(wrapped, privateKey, DATA), await reveal(provider, key));
}

/** `wrapJwe` is optional, and a device may lack what it takes. So a refusal passes, and a wrong JWE does not. */
async function checkJwe({ provider }: Subject, wrapping: Wrapping, type: KeyType): Promise<void> {
  const { recipient, privateKey } = recipientFor(wrapping);
  const claims = { name: 'sch\u00e4tze "1"', version: 7 };
  const wrap = async (key: SealedKey): Promise<string> =>
    wrapJweWith(provider, key, recipient, claims);
  const key = await generate(provider, type);
  const made = await wrap(key).catch(() => undefined);
  if (typeof made !== 'string') return rejectsWith(wrap(key), ...CANNOT);

  const [first, second] = [parseJwe(made), parseJwe(await wrap(key))];
  const { name, version, kid } = first.header;
  assert.deepEqual({ name, version, kid }, { ...claims, kid: recipient.id });
  const expected = toKeyObject(type, await reveal(provider, key));
  assert.ok(toKeyObject(type, decryptJwe(first, privateKey)).equals(expected));

  const contentKeyOf = ({ transport, encryptedKey }: Jwe): Buffer =>
    decryptAesKey({ transport, cipherValue: encryptedKey }, privateKey);
  assert.notDeepEqual(contentKeyOf(first), contentKeyOf(second));
  await rejectsWith(wrap({ ...key, binding: DATA }), 'ERR_STUCK_INTEGRITY');
}

async function generate(provider: KeyProvider, type: KeyType): Promise<SealedKey> {
  return { type, binding: BINDING, sealed: (await provider.generate(type, BINDING)).sealed };
}

async function reveal(provider: KeyProvider, key: SealedKey): Promise<Buffer> {
  const { recipient, privateKey } = recipientFor('rsa-oaep-mgf1p');
  return unwrapKey(await provider.wrap(key, recipient, DATA), privateKey, DATA);
}

function toKeyObject(type: KeyType, key: Buffer): KeyObject {
  return isKeyPair(type)
    ? createPrivateKey({ key, format: 'der', type: 'pkcs8' })
    : createSecretKey(key);
}

let rsaKey: KeyObject | undefined;

function recipientFor(wrapping: Wrapping): { recipient: Recipient; privateKey: KeyObject } {
  const privateKey =
    wrapping === 'aes-kw'
      ? generateKeySync('aes', { length: 256 })
      : wrapping === 'ecdh-es'
        ? generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey
        : (rsaKey ??= generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey);
  const key = privateKey.type === 'secret' ? privateKey : createPublicKey(privateKey);
  return { recipient: createRecipient(key, 'The recipient', wrapping), privateKey };
}
