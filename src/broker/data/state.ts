import { SealedState } from '../../http/sealed-state';
import type { KeyringCore } from '../../keyring/core';

/** Under a key of the keyring's. Otherwise whoever can write to the store could forge a session, and get keys. */
export function brokerState<Value>(
  core: KeyringCore,
  entityId: string,
  kind: string,
): SealedState<Value> {
  const owner = { entityId, state: core.store.state };
  return new SealedState(owner, `broker-${kind}`, core.subkey(`broker ${kind}`));
}

/** The `secret` of a service's place. */
export function serviceSecret(core: KeyringCore, id: string): Buffer {
  return core.subkey(`broker service ${id}`);
}
