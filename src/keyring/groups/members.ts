// Whose keys an account of the broker can get. The broker and a restore both write accounts, and both ask here who has left.

/** The fields that decide it. `src/broker/accounts` defines them. */
interface Account {
  readonly state: string;
  readonly suspensions?: readonly { readonly isLifted?: boolean }[];
  readonly credentials: readonly {
    readonly indexedAs?: string;
    readonly freedBy?: string;
    readonly revokedBy?: string;
    readonly memberships?: readonly {
      readonly tenant: string;
      readonly groups?: readonly string[];
    }[];
  }[];
}

/** Who owns a group's keys in the keyring. A tenant's id has no colon, so no two groups get one owner. */
export function groupOwner(tenant: string, group: string): string {
  return `${tenant}:${group}`;
}

/** The owners of the group keys that the account could get before a change, and cannot get after it. */
export function groupsLeft(before: Account, after: Account): string[] {
  const kept = groupsHeld(after);
  return [...groupsHeld(before)].filter((owner) => !kept.has(owner));
}

/** A merge closes an account only for a moment, and a rebind frees a credential's name only for a moment. */
export function groupsHeld({ state, suspensions = [], credentials }: Account): Set<string> {
  const isMember =
    ['new', 'active', 'merging'].includes(state) && suspensions.every(({ isLifted }) => isLifted);
  const memberships = credentials
    .filter(({ indexedAs, freedBy, revokedBy }) => isMember && !revokedBy && (indexedAs ?? freedBy))
    .flatMap((credential) => credential.memberships ?? []);
  return new Set(
    memberships.flatMap(({ tenant, groups = [] }) =>
      groups.map((each) => groupOwner(tenant, each)),
    ),
  );
}
