import type { KeyringCore } from '../../keyring/core';
import { hasExpired, type Device } from '../../keyring/devices/device';
import { listDevices } from '../../keyring/devices/find';
import type { Guard } from '../../keyring/records';
import { digest } from '../../store/state-records';
import { Table } from '../data/table';
import { withLoginGroups } from '../groups/statements';
import { highest, reaches, type Level } from '../level';
import type { KnownCredential, Proof, ServiceDescription } from '../services/service';
import { denied, Refused } from '../web/denied';
import {
  credentialOf,
  isErased,
  withCeiling,
  withCredential,
  type Account,
  type Credential,
  type Name,
} from './account';
import { readBindings, type Bindings } from './bindings';
import { about, addCredential, leaveAccount, proved, revoked, startAccount } from './credentials';
import * as rules from './rules';
import type { Login, Policy, Session } from './rules';
import { checkFirstVisit } from './suspension';
import { changeAccount, transact, Transaction } from './transaction';

/** Logins, and what users do to their own accounts. Each change is one commit, in which `rules` has the say. */
export class Accounts {
  readonly policy: Policy;
  readonly #core: KeyringCore;
  readonly #bindings: Bindings;

  constructor(core: KeyringCore, policy: Policy, bindings: Bindings) {
    this.#core = core;
    this.policy = policy;
    this.#bindings = bindings;
  }

  /** Any text from outside may be passed. */
  get(id: string | null | undefined): Promise<Account | undefined> {
    return new Transaction(this.#core).account(id);
  }

  async findCredential(name: Name): Promise<KnownCredential | undefined> {
    const { holder } = await new Transaction(this.#core).find(name);
    if (!holder) return undefined;
    const { account, credential } = holder;
    // Its public key is gone, so no proof of it could get as far as `logIn`.
    if (isErased(account)) throw rules.erased();
    const devices = await this.#devicesFor(account, credential);
    const isActive = rules.isActive(this.policy, account, credential, devices);
    return { data: credential.data, isActive };
  }

  // Sessions

  /** An unknown name starts an account: none is ever found by an attribute. */
  logIn(
    id: string,
    service: ServiceDescription,
    proof: Proof,
    current: Session | undefined,
  ): Promise<Login> {
    return transact(this.#core, async (transaction) => {
      const { name, place } = await this.#bindings.admit(transaction, service, proof);
      if (place.holder) rules.checkHasNotLeft(place.holder.account);
      const { account, credential } =
        place.holder ?? (await startAccount(transaction, place, name, service, current));
      if (place.holder && proof.isNew) throw taken();
      await checkFirstVisit(transaction, service, credential);
      const member = await withLoginGroups(transaction, credential, service, proof);
      const used = proved(member, service, name, proof);
      const next = withCredential(account, used);
      const obstacle = rules.obstacleTo(
        this.policy,
        next,
        used,
        await this.#devicesFor(next, used),
      );
      if (obstacle) throw new Refused(obstacle, { days: this.policy.upstreamLoginWithinDays });
      await transaction.save(next);
      transaction.audit({ action: 'authenticate', ...about(next, used) });
      return rules.loginFor(id, next, used, service, proof);
    });
  }

  /** What the login counts for now. It is nothing once its credential has been revoked. */
  async sessionOf(login: Login): Promise<Session | undefined> {
    return this.#judge(login, await this.get(login.account));
  }

  /** Lets a commit through only if the session still has its level and its role in that very commit. */
  guardFor({ login, service: { level }, isAdministrator }: Session): Guard {
    return async () => {
      const record = await new Table<Account>(this.#core, 'account').record(login.account);
      const current = await this.#judge(login, record?.value);
      const isKept =
        current &&
        reaches(current.service.level, level) &&
        (current.isAdministrator || !isAdministrator);
      if (record && isKept) return record;
      throw ended();
    };
  }

  /** Lets no login or query make a key that an erasure or a merge has already looked for. */
  guardForNewKey(id: string): Guard {
    const accounts = new Table<Account>(this.#core, 'account');
    return async () => {
      // An account in the first format gets its record now.
      if (!(await accounts.get(id))) await changeAccount(this.#core, id, (each) => ({ ...each }));
      const record = await accounts.record(id);
      if (record?.value.state === 'new' || record?.value.state === 'active') return record;
      throw denied('The account has just been erased, or is being merged.');
    };
  }

  // What a user does

  /** Adds a credential that was just proved to the session's account, or restores it there. */
  link(login: Login, service: ServiceDescription, proof: Proof): Promise<void> {
    return this.#as(login, async (transaction, account, session) => {
      const { name, place } = await this.#bindings.admit(transaction, service, proof);
      const { holder } = place;
      if (holder && proof.isNew) throw taken();
      if (holder?.credential.revokedBy === 'administrator')
        throw new Refused('unchanged.revokedByAdministrator');
      const ceiling = rules.ceilingToAdd(this.policy, account, session, service);

      let credential: Credential;
      if (holder?.account.id === account.id) {
        const higher = highest([holder.credential.ceiling, ceiling]);
        credential = { ...withCeiling(holder.credential, higher), revokedBy: undefined };
      } else {
        this.#checkRoomFor('maxCredentials', account);
        if (holder) await leaveAccount(transaction, holder, service, account.id);
        const added = await addCredential(transaction, account, place, name, service, ceiling);
        const { memberships } = holder?.credential ?? {};
        credential = { ...added, memberships, linkedBy: session.credential.id };
      }
      await checkFirstVisit(transaction, service, credential);
      const member = await withLoginGroups(transaction, credential, service, proof);
      const used = proved(member, service, name, proof);
      const next = withCredential(rules.beforeAdding(account, session, ceiling), used);
      await transaction.save({ ...next, state: 'active', invitation: undefined });
      transaction.audit({ action: 'link', actor: account.id, ...about(account, used) });
    });
  }

  /** Refuses as `link` would, before the user has made or proved anything. */
  checkMayLink(login: Login, service: ServiceDescription): Promise<void> {
    return this.#as(login, async (_, account, session) => {
      rules.ceilingToAdd(this.policy, account, session, service);
    });
  }

  /** Makes a device's key a cloud identity of the session's account. */
  derive(login: Login, cloud: ServiceDescription, proof: Proof, device: string): Promise<void> {
    return this.#as(login, async (transaction, stored, session) => {
      const { account, ceiling } = await this.#roomToDerive(stored, session, cloud);
      const name = { issuer: proof.issuer, subject: proof.subject };
      const place = await transaction.find(name);
      if (place.wasUsed) throw new Refused('unchanged.keyUsed');
      const added = await addCredential(transaction, account, place, name, cloud, ceiling);
      const origin = { linkedBy: session.credential.id, derivedAt: login.service, device };
      const used = proved({ ...added, ...origin }, cloud, name, proof);
      await transaction.save(withCredential(account, used));
      transaction.audit({ action: 'link', actor: account.id, ...about(account, used) });
    });
  }

  /** Refuses as `derive` would, before a browser has made a key. */
  checkMayDerive(login: Login, cloud: ServiceDescription): Promise<void> {
    return this.#as(login, async (_, account, session) => {
      await this.#roomToDerive(account, session, cloud);
    });
  }

  /** A login of any level may revoke, so that a lost card can be stopped at once. */
  revokeOwn(login: Login, id: string | null): Promise<void> {
    return this.#as(login, async (transaction, account, session) => {
      const credential = credentialOf(account, id);
      if (!credential) throw new Refused('unchanged.otherCredential');
      if (credential.revokedBy) return;
      if (!credential.device) {
        rules.checkNotDerived(session);
        rules.checkNotLastWayIn(this.policy, account, credential);
      }
      await transaction.save(await revoked(transaction, account, credential, 'user', account.id));
    });
  }

  /** Lets this session use the invitation whose code it has shown. */
  showInvitation(login: Login, code: string): Promise<void> {
    return this.#as(login, async (transaction, account) => {
      const { invitation } = account;
      if (invitation?.code !== digest(code) || invitation.expiresAt <= Date.now())
        throw new Refused('spent.addInvitation');
      await transaction.save({ ...account, invitation: { ...invitation, session: login.id } });
    });
  }

  async mustSayNew(id: string): Promise<boolean> {
    const transaction = new Transaction(this.#core);
    const account = await transaction.account(id);
    return !!account && rules.mustSayNew(this.policy, account, await readBindings(transaction));
  }

  /** Notes that the user has accepted keys as a new user, so that they are not asked again (rule 6). */
  confirmNew(login: Login): Promise<void> {
    return this.#as(login, async (transaction, account) => {
      if (account.state === 'new') await transaction.save({ ...account, state: 'active' });
    });
  }

  /** Runs `work` with the login's account, and with what the login counts for in that very record. */
  #as(
    login: Login,
    work: (transaction: Transaction, account: Account, session: Session) => Promise<void>,
  ): Promise<void> {
    return transact(this.#core, async (transaction) => {
      const account = await transaction.account(login.account);
      const session = await this.#judge(login, account);
      if (!account || !session) throw ended();
      await work(transaction, account, session);
    });
  }

  async #judge(login: Login, account: Account | undefined): Promise<Session | undefined> {
    const credential = account && credentialOf(account, login.credential);
    if (!credential) return undefined;
    const devices = await this.#devicesFor(account, credential);
    return rules.sessionFor(this.policy, login, account, devices);
  }

  async #devicesFor({ id }: Account, { device }: Credential): Promise<Device[]> {
    return device ? listDevices(this.#core, id) : [];
  }

  /** Gives the account without its expired cloud identities, and the ceiling of the next. */
  async #roomToDerive(
    stored: Account,
    session: Session,
    cloud: ServiceDescription,
  ): Promise<{ account: Account; ceiling: Level }> {
    const ceiling = rules.ceilingToDerive(stored, session, cloud);
    const expired = (await listDevices(this.#core, stored.id)).filter(hasExpired);
    const credentials = stored.credentials.filter(
      ({ device }) => !expired.some(({ id }) => id === device),
    );
    const account = { ...stored, credentials };
    this.#checkRoomFor('maxCloudIdentities', account);
    return { account, ceiling };
  }

  #checkRoomFor(limit: 'maxCredentials' | 'maxCloudIdentities', { credentials }: Account): void {
    const isCloud = limit === 'maxCloudIdentities';
    if (credentials.filter(({ device }) => !!device === isCloud).length < this.policy[limit])
      return;
    const what = isCloud ? 'cloud identities that have not expired' : 'credentials';
    throw new Refused(
      'unchanged.full',
      {},
      {
        detail: `An account can have ${this.policy[limit]} ${what}, revoked ones included. The operator can raise accounts.${limit}.`,
      },
    );
  }
}

function taken(): Error {
  return new Refused('unchanged.taken');
}

function ended(): Error {
  return new Refused('expired.session');
}
