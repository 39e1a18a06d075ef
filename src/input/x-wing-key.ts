// X-Wing keys, as draft-connolly-cfrg-xwing-kem encodes them. Node has no type for them, so one is
// held as a secret `KeyObject` whose bytes are its DER. No AES key has either length.
import { createSecretKey, type KeyObject } from 'node:crypto';
import { StuckError } from '../errors';

/** The object identifier 1.3.6.1.4.1.62253.25722. */
const OID = '060b2b0601040183e62d81c87a';

/** The DER of each is a fixed header and then the key: PKCS#8 around a seed, or an SPKI. */
const HALVES = {
  private: { header: Buffer.from(`3034020100300d${OID}0420`, 'hex'), keyBytes: 32 },
  public: { header: Buffer.from(`308204d4300d${OID}038204c100`, 'hex'), keyBytes: 1216 },
};
type Half = keyof typeof HALVES;

export function xWingKey(half: Half, bytes: Uint8Array): KeyObject {
  return createSecretKey(Buffer.concat([HALVES[half].header, bytes]));
}

/** Which half of an X-Wing pair this is, if it is one. */
export function xWingHalf({ symmetricKeySize: size }: KeyObject): Half | undefined {
  return (['private', 'public'] as const).find(
    (half) => size === HALVES[half].header.length + HALVES[half].keyBytes,
  );
}

/** The seed of a private key, or the bytes of a public one. */
export function xWingBytes(half: Half, key: KeyObject): Buffer {
  const der = key.export();
  if (hasForm(half, der)) return der.subarray(HALVES[half].header.length);
  throw new StuckError('ERR_STUCK_KEY_INPUT', `That is no ${half} X-Wing key.`);
}

/** Gives nothing for a key of another algorithm. A damaged one is an error, so that no classical key takes its place. */
export function readXWingKey(half: Half, der: Buffer, source: string): KeyObject | undefined {
  if (hasForm(half, der)) return createSecretKey(der);
  if (!der.subarray(0, 32).includes(OID, 'hex')) return undefined;
  throw new StuckError(
    'ERR_STUCK_KEY_INPUT',
    `${source} holds a post-quantum key that is damaged, cut short, or not the ${half} half.`,
  );
}

function hasForm(half: Half, der: Buffer): boolean {
  const { header, keyBytes } = HALVES[half];
  return der.length === header.length + keyBytes && header.equals(der.subarray(0, header.length));
}
