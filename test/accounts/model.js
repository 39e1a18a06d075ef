// The rules of docs/accounts.md, written again with none of the broker's code. A level is an index
// into LEVELS. Each act changes the model and gives 'granted', or gives the reason for a refusal.
const LEVELS = ['low', 'substantial', 'high'];
const HIGH = 2;

/** `password` and `mfa` are one provider, so a name is the same credential at both. */
const SERVICES = { password: 0, mfa: 1, card: 2, staff: 2 };

class Model {
  /** Each node's level for each service. */
  nodes = [{ ...SERVICES }, { ...SERVICES }];
  credentials = new Map();
  sessions = [];

  constructor({ strongerNeedsInvitation }) {
    this.strongerNeedsInvitation = strongerNeedsInvitation;
  }

  credentialsOf(account) {
    return [...this.credentials.values()].filter((each) => each.account === account);
  }

  accountLevel(account) {
    const counted = this.credentialsOf(account).filter((each) => each.revokedBy !== 'admin');
    return Math.max(0, ...counted.map(({ proved }) => proved));
  }

  sessionLevel({ node, session }) {
    return Math.min(session.level, this.nodes[node][session.service], session.credential.ceiling);
  }

  /** Why the session is no administrator at that node, if it is not. */
  lacksRole({ node, session }) {
    const { role } = session.credential.account;
    if (role === undefined) return 'no role';
    return this.sessionLevel({ node, session }) < role ? 'below the role' : undefined;
  }

  judge(act) {
    if (!act.session?.isEnded) return this[act.kind](act);
    return act.session.credential.revokedBy ? 'ended' : 'ended, though restored';
  }

  login({ node, person, name, service }) {
    if (!this.credentials.has(name))
      this.credentials.set(name, { name, account: {}, ceiling: HIGH, proved: 0 });
    const credential = this.credentials.get(name);
    if (credential.revokedBy) return 'revoked';
    const level = this.#prove(credential, this.nodes[node][service]);
    this.sessions.push({ person, credential, service, level });
    return 'granted';
  }

  link(act) {
    const { name, session } = act;
    const { account } = session.credential;
    const [own, offered] = [this.sessionLevel(act), this.nodes[act.node][act.service]];
    const known = this.credentials.get(name);
    if (known?.revokedBy === 'admin') return 'revoked by an administrator';
    if (own < this.accountLevel(account)) return 'below the account';
    if (this.strongerNeedsInvitation && offered > own) return 'not invited';

    if (known?.account !== account) {
      if (known && !this.#mayLeave(known, offered)) return 'in another account';
      if (known) this.#endSessions(known);
      this.credentials.set(name, { name, account, ceiling: 0, proved: 0 });
    }
    const credential = this.credentials.get(name);
    const outcome = credential.revokedBy ? 'granted, as a restore' : 'granted';
    const others = this.credentialsOf(account).filter(
      (each) => each !== credential && each !== session.credential,
    );
    if (offered > own) for (const each of others) each.ceiling = Math.min(each.ceiling, own);
    credential.ceiling = Math.max(credential.ceiling, offered);
    credential.revokedBy = undefined;
    this.#prove(credential, offered);
    return outcome;
  }

  revoke({ session, target }) {
    const own = this.credentialsOf(session.credential.account);
    if (!own.includes(target)) return 'not theirs';
    if (target.revokedBy) return 'granted';
    if (own.every((each) => each === target || each.revokedBy)) return 'the last way in';
    target.revokedBy = 'user';
    this.#endSessions(target);
    return 'granted';
  }

  administer(act) {
    const { action, session, target } = act;
    const { account } = target;
    const refusal = this.lacksRole(act);
    if (refusal) return refusal;
    if (!this.credentialsOf(account).includes(target)) return 'moved away';
    if (action === 'revoke') {
      target.revokedBy = 'admin';
      this.#endSessions(target);
    } else if (action === 'restore') target.revokedBy = undefined;
    else if (account === session.credential.account) return 'their own role';
    else account.role = action === 'appoint' ? this.accountLevel(account) : undefined;
    return `granted, to ${action}`;
  }

  use({ session }) {
    session.credential.account.hasConsented = true;
    return 'granted';
  }

  /** Opens the portal, and then a page for administrators. */
  look() {
    return 'granted';
  }

  #prove(credential, serviceLevel) {
    const level = Math.min(serviceLevel, credential.ceiling);
    credential.proved = Math.max(credential.proved, level);
    return level;
  }

  #mayLeave({ account, ceiling }, offered) {
    return (
      Math.min(offered, ceiling) >= this.accountLevel(account) &&
      this.credentialsOf(account).length === 1 &&
      account.role === undefined &&
      !account.hasConsented
    );
  }

  #endSessions(credential) {
    for (const each of this.sessions) if (each.credential === credential) each.isEnded = true;
  }
}

module.exports = { LEVELS, Model, SERVICES };
