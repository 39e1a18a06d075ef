import { randomBytes } from 'node:crypto';
import type { AuditDetails } from '../../keyring/audit/event';
import type { KeyringCore } from '../../keyring/core';
import type { Opened } from '../../keyring/records';
import { checkNotRolledBack } from '../../keyring/rollback/halt';
import { Table } from './table';

/** What one account has agreed to at one application. */
export interface Grant {
  readonly account: string;
  readonly app: string;
  /** Random, so that no two applications can match their users. It stays when consent is withdrawn. */
  readonly nameId: string;
  /** What the user was asked for, as `requestsOf` names it. Nothing if they were not asked, or have withdrawn. */
  readonly asked?: readonly string[];
  /** The optional attributes that they kept back. */
  readonly declined: readonly string[];
}

type Choice = Pick<Grant, 'asked' | 'declined'>;

/** The audit log's actor for what follows from the operator's configuration. */
export const CONFIGURATION = 'configuration';

export class Grants {
  readonly #core: KeyringCore;
  readonly #grants: Table<Grant>;
  readonly #accounts: Table<string>;

  constructor(core: KeyringCore) {
    this.#core = core;
    this.#grants = new Table(core, 'grant');
    this.#accounts = new Table(core, 'subject');
  }

  get(account: string, app: string): Promise<Grant | undefined> {
    return this.#grants.get(account, app);
  }

  of(account: string): Promise<Grant[]> {
    return this.#grants.list(account);
  }

  async accountNamed(app: string, nameId: string): Promise<string | undefined> {
    return /^[\da-f]{40}$/.test(nameId) ? this.#accounts.get(app, nameId) : undefined;
  }

  set(account: string, app: string, choice: Choice): Promise<void> {
    const action = choice.asked ? 'consent' : 'withdraw';
    return this.#write(account, app, { action }, () => choice);
  }

  /** Gives the account its NameID at an application that asks for no consent. What the user has said stays as it is. */
  open(account: string, app: string): Promise<void> {
    const event = { action: 'consent', actor: CONFIGURATION } as const;
    return this.#write(account, app, event, (before) => (before ? undefined : { declined: [] }));
  }

  async #write(
    account: string,
    app: string,
    event: AuditDetails,
    choose: (before: Grant | undefined) => Choice | undefined,
  ): Promise<void> {
    for (;;) {
      const before = await this.#grants.record(account, app);
      const choice = choose(before?.value);
      if (!choice) return;
      if (!before) checkNotRolledBack(await this.#core.header());
      const nameId = before?.value.nameId ?? randomBytes(20).toString('hex');
      const records: Opened<unknown>[] = [
        this.#grants.entry([account, app], { account, app, nameId, ...choice }, before),
      ];
      if (!before) records.push(this.#accounts.entry([app, nameId], account));
      if (await this.#core.records.replace(records, [{ ...event, account, audience: app }])) return;
    }
  }
}
