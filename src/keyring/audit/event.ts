import type { StuckErrorCode } from '../../errors';
import type { KeyType } from '../../format/key-types';
import type { KeyOwner, KeyRef } from '../key-ref';

export type AuditAction =
  | 'release'
  | 'refuse'
  | 'create'
  | 'rotate'
  | 'import'
  | 'disable'
  | 'enable'
  | 'retire'
  | 'destroy'
  | 'move'
  | 'reseal'
  | 'backup'
  | 'restore'
  | 'prune'
  | 'rollback'
  | 'resume'
  | 'enrol'
  | 'approve'
  | 'revoke'
  // The broker's
  | 'authenticate'
  | 'link'
  | 'consent'
  | 'withdraw'
  | 'submit'
  | 'reject'
  | 'leave'
  | 'suspend'
  | 'unsuspend'
  | 'hand-over'
  | 'erase'
  | 'readmit'
  | 'provision'
  | 'appoint'
  | 'dismiss';

/** Something that was done, or refused. It never holds key bytes. */
export interface AuditDetails {
  readonly action: AuditAction;
  /** Who did an administrative act: see `keyring.as`. */
  readonly actor?: string;
  readonly key?: {
    readonly name: string;
    readonly owner: KeyOwner | 'login';
    readonly app: string;
  };
  readonly keyId?: string;
  readonly type?: KeyType;
  readonly versions?: readonly number[];
  /** Of the first of `versions`: random text that tells it from any other with the same id and number. */
  readonly nonce?: string;
  /** Of a release: how many older live versions did not fit into the assertion. */
  readonly leftOut?: number;
  /** Of a rollback: the action that it undid. The other fields are those of the lost event. */
  readonly undone?: AuditAction;
  readonly via?: 'login' | 'query' | 'candidates';
  /** Of a query: the entity ID of the SP or device that asked, or claimed to. */
  readonly requester?: string;
  /** Of an enrolment, approval or revocation. */
  readonly device?: Readonly<Record<'id' | 'user' | 'app' | 'fingerprint', string>>;
  /** At the broker: whose account, and which of its credentials. Of a refusal by `authorize`: the user's id. */
  readonly account?: string;
  readonly credential?: { readonly id: string; readonly service: string };
  /** Of a move that merges two of the broker's accounts. */
  readonly merge?: { readonly from: string; readonly into: string };
  /** Of a link that rebinds one of the broker's services, or a credential of it, and of a suspension by SCIM: the service's id. */
  readonly service?: string;
  /** Of a leave: the owner of the keys of the group that the account has left. */
  readonly group?: string;
  /** Of a hand-over: when it ends, in ISO 8601. One without it was ended early. */
  readonly until?: string;
  /** Of a provision: what a service changed by SCIM. The user and the group are named by their SCIM ids. */
  readonly scim?: {
    readonly change: 'create' | 'update' | 'delete' | 'join' | 'leave';
    readonly user?: string;
    readonly group?: string;
  };
  /** The NameID of the assertion. */
  readonly subject?: string;
  readonly audience?: string;
  readonly assertionId?: string;
  /** The thumbprint of each key that it was wrapped for. None for a public key. */
  readonly recipients?: readonly string[];
  /** Of a refusal: why, and which administrative act was tried. */
  readonly code?: StuckErrorCode;
  readonly attempted?: AuditAction;
  /** Of a move: the key's other name. */
  readonly from?: KeyRef;
  readonly to?: KeyRef;
  /** Of a re-seal: the new master key's id. */
  readonly master?: string;
  /** Of a backup, restore or pruning: how many records or entries. */
  readonly count?: number;
}

export interface AuditEvent extends AuditDetails {
  /** ISO 8601. */
  readonly time: string;
  /** Its place in the log. An event that could not be written is published without one. */
  readonly chain?: string;
  readonly sequence?: number;
}
