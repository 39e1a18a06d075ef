import { StuckError, toStuckError } from '../errors';
import { checkOptionNames } from '../options';
import type { Store } from '../store/store';
import { warn } from '../warn';
import type { AuditAction, AuditEvent } from './audit/event';
import { pinEarlierRestores } from './audit/pins';
import { pruneAudit } from './audit/prune';
import { queryAudit } from './audit/query';
import { auditHead, verifyAudit } from './audit/verify';
import { backUp } from './backup/backup';
import { restore } from './backup/restore';
import { cores, KeyringCore, type Admin } from './core';
import { unknownDevice } from './devices/device';
import { findDevice, listDevices } from './devices/find';
import { approveDevice, enrolDevice, revokeDevice } from './devices/registry';
import { importKey } from './import';
import type { KeyRecord } from './key-record';
import { parseActor, parseKeyRef, type KeyRef } from './key-ref';
import type { Keyring } from './keyring';
import { destroyKey, destroyOwnedKeys, setEnabled } from './lifecycle';
import { describeKey, listKeys, toDescription, type KeyDescription } from './listing';
import { reseal } from './masters/reseal';
import { masterStatus } from './masters/status';
import { describeStore, unlock } from './masters/unlock';
import { moveKeys } from './move';
import type { KeyProvider } from './provider';
import { retireAll, retireVersions } from './retire';
import { resume } from './rollback/resume';
import { rotateKey, rotateOlderThan } from './rotate';
import { verifyKeys } from './verify';

export interface KeyringOptions {
  /** The first seals new keys. The others open keys that they sealed earlier. */
  providers: readonly KeyProvider[];
  store: Store;
  /**
   * `false` makes a store without a keyring an error. Set it after the first start, or a wrong
   * path gives every user new keys. By default a keyring is started there, with a warning.
   */
  create?: boolean;
  /** Gets each audit event of this process, for your logs and metrics. It cannot fail a login. */
  onEvent?: (event: AuditEvent) => unknown;
}

/** Opens the keyring in a store, or starts one in an empty store. A wrong master key is an error. */
export async function createKeyring(options: KeyringOptions): Promise<Keyring> {
  const { keyring, isNew } = await openOrStartKeyring(options);
  if (isNew && !options.store.isTemporary) {
    warn(
      'STUCK_NEW_KEYRING',
      `A new keyring was started in ${describeStore(options.store)}. If your users have keys already, ` +
        'this is the wrong store: stop now, or they get new ones. Otherwise, set create: false from now on.',
    );
  }
  return keyring;
}

/** `createKeyring` without its warning, for a command that tells the user itself. */
export async function openOrStartKeyring(
  options: KeyringOptions,
): Promise<{ keyring: Keyring; isNew: boolean }> {
  checkOptions(options);
  const { providers, store, create = true, onEvent } = options;
  try {
    const unlocked = await unlock(providers, store, create);
    const core = new KeyringCore(store, unlocked, onEvent);
    await pinEarlierRestores(core);
    return { keyring: keyringFor({ core, actor: 'application' }), isNew: unlocked.isNew };
  } catch (error) {
    await Promise.allSettled([store, ...providers].map((each) => each.close()));
    throw toStuckError(error, 'ERR_STUCK_PROVIDER', 'The keyring could not be opened');
  }
}

export function keyringFor(admin: Admin): Keyring {
  const { core, actor } = admin;

  /** An administrative act. One that fails is audited too. */
  const act = <T>(attempted: AuditAction, work: () => Promise<T>, key?: KeyRef): Promise<T> =>
    core.run(async () => {
      try {
        return await work();
      } catch (error) {
        const refusal = toStuckError(error, 'ERR_STUCK_PROVIDER', `The ${attempted} failed`);
        await core.journal.recordRefusal({ attempted, actor, key, code: refusal.code });
        throw refusal;
      }
    });
  const actOn = async (
    given: KeyRef,
    action: AuditAction,
    work: (ref: KeyRef) => Promise<KeyRecord>,
  ): Promise<KeyDescription> => {
    const ref = parseKeyRef(given);
    return toDescription(ref, await act(action, () => work(ref), ref));
  };

  const keyring: Keyring = {
    list: (options) => core.run(() => listKeys(core, options)),
    describe: (ref) => core.run(() => describeKey(core, parseKeyRef(ref))),
    rotate: (given) => actOn(given, 'rotate', (ref) => rotateKey(admin, ref)),
    rotateOlderThan: (days, options) => act('rotate', () => rotateOlderThan(admin, days, options)),
    import: (given, options) => actOn(given, 'import', (ref) => importKey(admin, ref, options)),
    disable: (given) => actOn(given, 'disable', (ref) => setEnabled(admin, ref, false)),
    enable: (given) => actOn(given, 'enable', (ref) => setEnabled(admin, ref, true)),
    retire: (given, options) =>
      actOn(given, 'retire', (ref) => retireVersions(admin, ref, options)),
    retireAll: (options) => act('retire', () => retireAll(admin, options)),
    destroy: (given) => actOn(given, 'destroy', (ref) => destroyKey(admin, ref)),
    destroyAll: (owner) => act('destroy', () => destroyOwnedKeys(admin, owner)),
    move: (options) => act('move', () => moveKeys(admin, options)),
    verify: (options) => core.run(() => verifyKeys(core, options)),
    masters: (options) => core.run(() => masterStatus(core, options)),
    reseal: (options) => act('reseal', () => reseal(admin, options)),
    backup: (path, options) => act('backup', () => backUp(admin, path, options)),
    // A backup that fails its check must leave the store as it was, the log included.
    restore: (path, options) => core.run(() => restore(admin, path, options)),
    resume: () => act('resume', () => resume(admin)),
    audit: {
      query: (filter) => queryAudit(core, filter),
      head: () => core.run(() => auditHead(core)),
      verify: (options) => core.run(() => verifyAudit(core, options)),
      prune: (options) => act('prune', () => pruneAudit(admin, options)),
    },
    devices: {
      enrol: (enrolment) => act('enrol', () => enrolDevice(admin, enrolment)),
      approve: (id) => act('approve', () => approveDevice(admin, id)),
      revoke: (id) => act('revoke', () => revokeDevice(admin, id)),
      get: (id) => core.run(async () => (await findDevice(core, id)) ?? unknownDevice(id)),
      list: (user) => core.run(() => listDevices(core, user)),
    },
    as: (name) => keyringFor({ core, actor: parseActor(name) }),
    close: () => core.close(),
  };
  cores.set(keyring, core);
  return keyring;
}

function checkOptions(options: Partial<KeyringOptions>): void {
  checkOptionNames(options, ['providers', 'store', 'create', 'onEvent'], 'createKeyring');
  const refuse = (message: string): StuckError => new StuckError('ERR_STUCK_OPTION', message);
  const providers: readonly (Partial<KeyProvider> | undefined)[] = Array.isArray(options.providers)
    ? options.providers
    : [];
  if (providers.length === 0 || providers.some((each) => typeof each?.wrap !== 'function')) {
    throw refuse('providers must list at least one, such as softwareProvider({ masterKey }).');
  }
  if (!options.store?.keys) throw refuse("store must be a store, such as sqliteStore('keys.db').");
  // Read loosely, the text 'false' from an environment variable would start a keyring.
  if (![true, false, undefined].includes(options.create))
    throw refuse('create must be true or false.');
  if (options.onEvent && typeof options.onEvent !== 'function')
    throw refuse('onEvent must be a function.');
}
