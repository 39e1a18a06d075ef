// What a restore leaves to the operator. Each message says how to go on.
import { quote, StuckError } from '../../errors';
import type { KeyVersion, StoredKey } from '../key-record';
import { describeRecordId } from '../key-ref';

export function needsMaster({ id }: StoredKey, closed: readonly KeyVersion[]): StuckError {
  const numbers = closed.map(({ version }) => version).join(', ');
  return new StuckError(
    'ERR_STUCK_MASTER_KEY',
    `Version ${numbers} of the key with id ${quote(id)} was not restored. It is sealed under the master key ` +
      `${quote(closed[0]?.seal?.master)}, which no provider has. Add that provider, and restore again.`,
  );
}

function conflict(message: string): StuckError {
  return new StuckError('ERR_STUCK_KEY_EXISTS', message);
}

export function twoKeys(isSameId: boolean): StuckError {
  const problem = isSameId
    ? 'The store and the backup rotated this key separately'
    : 'The store has a different key under this name';
  return conflict(
    `${problem}, so the backup's was left out. To keep both, restore again with keepBoth (--keep-both).`,
  );
}

const THE_OTHER_WAY_ROUND =
  "If the backup is right, restore it into a new store, and this store's backup into that one. See docs/recovery.md.";

/** @param change What the backup has done, such as "disabled it". */
export function disagreement(change: string): StuckError {
  return conflict(
    `The backup and the store disagree about the key of this name: the backup has ${change}. ${THE_OTHER_WAY_ROUND}`,
  );
}

export function elsewhere(recordId: string): StuckError {
  return conflict(
    `The store has this key under another name, ${describeRecordId(recordId)}, and it stays there. ${THE_OTHER_WAY_ROUND}`,
  );
}

export function nameChangedHands(): StuckError {
  return conflict(
    "The store has a key under this name that the backup has moved or destroyed, so the backup's key may be " +
      `another person's. It was left out. ${THE_OTHER_WAY_ROUND}`,
  );
}

export function destroyedInOne(): StuckError {
  return conflict(
    'The store and the backup have not destroyed the same versions of this key, so the versions that only the backup ' +
      `has may be another person's, or meant to be gone. They were left out. ${THE_OTHER_WAY_ROUND}`,
  );
}

export function movedAway(): StuckError {
  return conflict(
    "The store has moved this name's key, and its new place was not found. Restore again.",
  );
}

export function destroyedInStore(): StuckError {
  return conflict(
    'The store has destroyed the key under this name, and the backup has other versions, which were left out. ' +
      'To use them, rotate the key to start it again, and restore with keepBoth (--keep-both).',
  );
}

export function twoAccounts(saved: string, live: string): StuckError {
  return conflict(
    `The backup gives this credential to the account ${quote(saved)}. The store has ${quote(live)} for it, and that stays. ` +
      `So its logins do not get the backup's keys. If both are one person, run: saml-stuck accounts merge --from ${live} --into ${saved}`,
  );
}

export function startedTwice(account: string, credentials: readonly string[]): StuckError {
  return conflict(
    `The account ${quote(account)} was started again in an empty store, and there gained the credentials ${credentials.map((id) => quote(id)).join(', ')}. ` +
      'They now count only as low. Ask its user, and revoke those that are not theirs. See docs/recovery.md.',
  );
}

export function erasedInStore(account: string): StuckError {
  return conflict(
    `The store has erased the account ${quote(account)}, so what the backup has of it was left out. ` +
      'The backup still holds its keys and attributes. ' +
      `In case it had a key that the store never had, run: saml-stuck accounts erase ${account}`,
  );
}

export function erasedInBackup(account: string): StuckError {
  return conflict(
    `The backup has erased the account ${quote(account)}, and the store has not. It is now suspended. ` +
      `To erase it here too, run: saml-stuck accounts erase ${account}`,
  );
}

export function twoNameIds(saved: string, live: string): StuckError {
  return conflict(
    `The backup gives this user the nameId ${quote(saved)} at this application. The store has ${quote(live)}, and that stays. ` +
      'Join the two users at the application.',
  );
}

export function twoBindings(services: readonly string[]): StuckError {
  return conflict(
    `The backup's accounts were made while the service ${services.join(' and ')} had other settings, so its logins may not find them. ` +
      THE_OTHER_WAY_ROUND,
  );
}
