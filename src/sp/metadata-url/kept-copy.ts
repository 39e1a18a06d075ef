import { SealedState } from '../../http/sealed-state';
import type { StateStore } from '../../store/state-store';
import { readEdition, type Edition } from './edition';
import type { MetadataSource } from './options';

/** It must outlast any outage. */
const LIFETIME_MS = 10 * 365 * 24 * 3_600_000;

/** What the store holds of one URL. */
export interface Kept {
  readonly document: string;
  readonly history: readonly string[];
  readonly fetchedAt: number;
  /** Why the last refresh failed, on whichever node tried last. */
  readonly failure?: string;
}

/** The last good document, which every node shares and which outlasts a restart. */
export class KeptCopy {
  readonly #entries: SealedState<Kept>;
  readonly #name: string;

  /** @param secret Keeps whoever can write to the store from planting a document. */
  constructor({ url, entityId }: MetadataSource, state: StateStore, secret?: Uint8Array) {
    const key = secret && Buffer.from(secret);
    this.#entries = new SealedState({ entityId, state }, 'idp-metadata', key);
    this.#name = url.href;
  }

  /** `save` does nothing if another node has written since. The next refresh reads what it wrote. */
  async read(): Promise<{ kept: Kept | undefined; save: (next: Kept) => Promise<unknown> }> {
    const [entries, name] = [this.#entries, this.#name];
    const entry = await entries.get(name);
    const save = async (next: Kept): Promise<unknown> => {
      if (entry) return entries.replace(name, entry, next);
      if ((await entries.add(name, next, LIFETIME_MS)) || (await entries.get(name))) return;
      // What is there does not open, so it is none of ours.
      await entries.take(name);
      return entries.add(name, next, LIFETIME_MS);
    };
    return { kept: entry?.value, save };
  }
}

/** Checks a kept document again, as the options may have changed. One that fails counts as none. */
export function usableCopy(
  { document, history }: Kept,
  source: MetadataSource,
): Edition | undefined {
  try {
    return readEdition(document, source, history);
  } catch {
    return undefined;
  }
}
