import { KeySet, type FetchMissing } from '../format/key-set';
import type { WrappedKeys } from './extract';
import { toBuffer, type Key } from './key';

/** The keys of one login. As JSON they are wrapped again, and `unwrapKeys` takes that. */
export class Keys extends KeySet<Key, Buffer> {
  readonly #wrapped: () => WrappedKeys;

  /** @internal */
  constructor(keys: readonly Key[], wrapped: () => WrappedKeys, fetchMissing?: FetchMissing<Key>) {
    super(keys, fetchMissing);
    this.#wrapped = wrapped;
  }

  override async reencrypt(
    blob: Uint8Array,
    associatedData?: string | Uint8Array,
  ): Promise<Buffer> {
    return toBuffer(await super.reencrypt(blob, associatedData));
  }

  toJSON(): WrappedKeys {
    return this.#wrapped();
  }
}
