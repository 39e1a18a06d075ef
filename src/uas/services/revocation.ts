// Certificate revocation lists (RFC 5280 §5).
import type { X509Certificate } from 'node:crypto';
import { callHost, type Awaitable } from '../../callback';
import { quote, StuckError, toStuckError } from '../../errors';
import { readBlocks } from '../../input/pem';
import type { Input } from '../../input/text';
import { expectTag, inside, onlyTlv, type Tlv } from './tlv';
import { hasSigned, readExtensions } from './x509';

/** Says whether an authority has revoked the certificate with this serial number. */
export type RevocationCheck = (authority: X509Certificate, serial: string) => Promise<boolean>;

interface RevocationList {
  /** The authorities whose key signed it. */
  readonly signers: readonly X509Certificate[];
  readonly nextUpdate: number;
  readonly serials: ReadonlySet<string>;
}

const [UTC_TIME, GENERALIZED_TIME] = ['17', '18'];

/** Reads the lists once now, so that a bad one stops the start. Without a current list, the check fails. */
export async function revocationCheck(
  authorities: readonly X509Certificate[],
  source: () => Awaitable<readonly Input[]>,
): Promise<RevocationCheck> {
  const read = new WeakMap<readonly Input[], RevocationList[]>();
  const current = async (): Promise<RevocationList[]> => {
    const given = await callHost('revocationLists', source);
    const lists = read.get(given) ?? given.flatMap((each) => readLists(each, authorities));
    read.set(given, lists);
    return lists;
  };
  await current();

  return async (authority, serial) => {
    // A CA that has changed its key signs one list for all that it issued under its name.
    const lists = (await current()).filter(({ signers }) =>
      signers.some(({ subject }) => subject === authority.subject),
    );
    if (lists.some(({ nextUpdate }) => nextUpdate > Date.now()))
      return lists.some(({ serials }) => serials.has(serial));
    const message = `revocationLists has no current list of ${quote(authority.subject)}.`;
    throw new StuckError('ERR_STUCK_KEY_INPUT', message);
  };
}

function readLists(input: Input, authorities: readonly X509Certificate[]): RevocationList[] {
  const blocks = readBlocks(input, 'revocationLists').filter(
    ({ label = 'X509 CRL' }) => label === 'X509 CRL',
  );
  try {
    if (blocks.length === 0) throw new Error('The file holds none');
    return blocks.map(({ der }) => readList(der, authorities));
  } catch (error) {
    throw toStuckError(error, 'ERR_STUCK_KEY_INPUT', 'A revocation list cannot be used');
  }
}

function readList(der: Buffer, authorities: readonly X509Certificate[]): RevocationList {
  const [body, algorithm, bits] = inside(onlyTlv(der), '30');
  const [signed, signature] = [expectTag(body, '30').raw, expectTag(bits, '03').value.subarray(1)];
  const signers = authorities.filter(({ publicKey }) =>
    hasSigned(publicKey, algorithm, signed, signature),
  );
  if (signers.length === 0) throw new Error('None of the authorities signed it');

  const [, , , nextUpdate, ...rest] = inside(body, '30').filter(({ tag }) => tag !== '02');
  const wrapper = rest.find(({ tag }) => tag === 'a0');
  // A delta list, or one for a part of the CA's certificates, says so in a critical extension.
  if (readExtensions(wrapper && onlyTlv(wrapper.value)).some(({ isCritical }) => isCritical))
    throw new Error("It has a critical extension. Give the CA's complete list");
  const entries = rest[0]?.tag === '30' ? inside(rest[0], '30') : [];
  const serials = entries.map((each) =>
    expectTag(inside(each, '30')[0], '02').value.toString('hex'),
  );
  return { signers, nextUpdate: timeOf(nextUpdate), serials: new Set(serials) };
}

function timeOf(time: Tlv | undefined): number {
  if (time?.tag !== UTC_TIME && time?.tag !== GENERALIZED_TIME)
    throw new Error('It has no nextUpdate');
  const text = time.value.toString('latin1');
  const century = time.tag === GENERALIZED_TIME ? '' : text < '50' ? '20' : '19';
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/;
  return Date.parse((century + text).replace(parts, '$1-$2-$3T$4:$5:$6Z'));
}
