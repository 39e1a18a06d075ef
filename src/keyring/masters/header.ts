import { quote, StuckError } from '../../errors';
import { gcmDecrypt, gcmEncrypt } from '../../format/aes';
import type { StoredRecord } from '../../store/store';
import { masterKeyIdOf, type KeyProvider } from '../provider';

/** A provider, and the id by which the store knows its master key. */
export interface Master {
  readonly id: string;
  readonly provider: KeyProvider;
}

/**
 * The store's first record. It holds the root secret, from which the keys that authenticate the
 * records and the audit log derive, once under each master key. So those outlive any one master.
 */
export interface Header {
  readonly format: number;
  readonly masters: readonly HeaderEntry[];
  /** Drawn anew whenever the store may have lost versions. See `takeVersionNumber`. */
  readonly skip?: number;
  /** When a node noticed that the store had lost its writes. No key is made while this is set. */
  readonly rolledBackAt?: number;
  /** When an operator last accepted the store as it was. */
  readonly resumedAt?: number;
  /** The chains of restores that made no pins have got theirs. See `audit/pins.ts`. */
  readonly hasPins?: boolean;
}

export interface HeaderEntry {
  readonly id: string;
  readonly provider: string;
  /** Removed once no key is left under a retired master, which then no longer opens the store. */
  readonly root?: string;
  /** A re-seal has begun to move keys away from it, and no node seals under it any more. */
  readonly retired?: boolean;
}

export const HEADER = { kind: 'keyring', id: 'header' } as const;
export const EMPTY_HEADER: Header = { format: 1, masters: [] };

export async function identify(provider: KeyProvider): Promise<Master> {
  return { id: await masterKeyIdOf(provider), provider };
}

export async function entryFor({ id, provider }: Master, root: Buffer): Promise<HeaderEntry> {
  const sealed = gcmEncrypt(await provider.derive('root secret'), root);
  return { id, provider: provider.name, root: sealed.toString('base64') };
}

export async function openRoot(
  header: Header,
  { id, provider }: Master,
): Promise<Buffer | undefined> {
  const sealed = header.masters.find((each) => each.id === id)?.root;
  if (sealed === undefined) return undefined;
  const key = await provider.derive('root secret');
  try {
    return gcmDecrypt(key, Buffer.from(sealed, 'base64'));
  } catch (cause) {
    throw damagedHeader('was changed', cause);
  }
}

/** Reads the header before it can be authenticated, as it holds the key to that. */
export function parseHeader({ body }: StoredRecord): Header {
  let header: Header;
  try {
    header = JSON.parse(body) as Header;
    if (header.format === EMPTY_HEADER.format) {
      return { ...header, masters: header.masters.map(({ id, ...rest }) => ({ id, ...rest })) };
    }
  } catch (cause) {
    throw damagedHeader('was changed', cause);
  }
  throw new StuckError(
    'ERR_STUCK_FORMAT_VERSION',
    `The keyring has format ${quote(header.format)}, and this release reads ${EMPTY_HEADER.format}. Upgrade saml-stuck.`,
  );
}

export function damagedHeader(problem: string, cause?: unknown): StuckError {
  const message = `The store's keyring record ${problem}. Restore a backup into a new store.`;
  return new StuckError('ERR_STUCK_INTEGRITY', message, { cause });
}
