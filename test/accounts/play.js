// Plays one story at the nodes and in the model, and fails where they differ.
const { backUp } = require('../support/accidents');
const { LEVELS, Model } = require('./model');
const { Nodes } = require('./nodes');
const { actOf } = require('./steps');

class Story {
  nodes = new Nodes();
  history = [];
  /** Each account's id, NameID and keys as first seen, and whose they are. */
  owners = new Map();
  /** The most that the thief has been entitled to in Alice's account. */
  thiefLevel = 0;
  backups = [];

  constructor(options, reached) {
    Object.assign(this, { options, reached, model: new Model(options) });
  }

  async play(aliceStartsAt, steps) {
    const { model } = this;
    const { cookies, csrf } = await this.nodes.start(this.options);
    model.login({ node: 0, person: 'root', name: 'root', service: 'staff' });
    this.root = Object.assign(model.sessions[0], { cookies, csrf });
    this.root.credential.account.role = this.root.level;

    await this.act({
      kind: 'login',
      node: 0,
      person: 'alice',
      name: 'alice',
      service: aliceStartsAt,
    });
    this.victim = model.credentials.get('alice').account;
    await this.act({ kind: 'use', node: 1, person: 'alice', session: model.sessions[1] });
    await this.act({ kind: 'login', node: 1, person: 'thief', name: 'alice', service: 'password' });
    // Where Alice has nothing stronger yet, the thief can plant an identity that also has a second factor.
    const planting = { person: 'thief', session: model.sessions[2], name: 'mallory' };
    await this.act({ kind: 'link', node: 0, ...planting, service: 'password' });

    await this.lure();
    await this.backUp({ node: 0 });

    for (const step of steps) {
      if (['configure', 'backUp', 'restoreBackup'].includes(step.kind)) await this[step.kind](step);
      else if (step.kind === 'race') await this.race(step);
      else if (step.kind === 'regret') await this.regret(actOf(model, step));
      else await this.act(actOf(model, step));
    }

    // At last the thief tries to draw Alice's password into a new account, and everybody tries every cookie.
    const thief = { node: 0, person: 'thief' };
    await this.act({ kind: 'login', ...thief, name: 'decoy', service: 'card' });
    const decoy = model.sessions.at(-1);
    await this.act({ kind: 'link', ...thief, session: decoy, name: 'alice', service: 'password' });
    for (const [index, session] of model.sessions.entries()) {
      const common = { node: index % 2, person: session.person, session };
      await this.act({ kind: 'look', ...common });
      if (session.person === 'thief') await this.act({ kind: 'use', ...common });
    }
  }

  /** The thief draws Carol's password into an account before she has one. She then adds her second factor there. */
  async lure() {
    const logIn = async (person, name, service) => {
      await this.act({ kind: 'login', node: 0, person, name, service });
      return { node: 1, person, session: this.model.sessions.at(-1) };
    };
    const thief = await logIn('thief', 'lure', 'password');
    await this.act({ kind: 'link', ...thief, name: 'carol', service: 'password' });
    await this.backUp({ node: 0 });
    const carol = await logIn('carol', 'carol', 'mfa');
    await this.act({ kind: 'link', ...carol, name: 'carol', service: 'mfa' });

    const use = async (...login) =>
      Object.keys((await this.act({ kind: 'use', ...(await logIn(...login)) })).keys);
    const [hers, thiefs] = [await use('carol', 'carol', 'mfa'), await use('thief', 'lure', 'mfa')];
    expect(hers.filter((name) => thiefs.includes(name))).toEqual(['low']);
    if (hers.length > 1) this.reached('thief: lures a password, and gets only the weaker keys');
  }

  async backUp({ node }) {
    this.history.push(`backup ${this.backups.length}`);
    this.backups.push(await backUp(this.nodes.keyringOf(node)));
  }

  /** A backup of the store's own past must undo nothing, so the model stays as it is. */
  async restoreBackup({ node, choice }) {
    const index = choice % this.backups.length;
    this.history.push(`backup ${index} is restored`);
    await this.nodes.keyringOf(node).restore(this.backups[index]);
    this.reached('backup: restored');
  }

  async configure({ nodes, service, level }) {
    this.history.push(`${service} is ${LEVELS[level]} at node ${nodes.join(' and ')}`);
    for (const node of nodes) {
      this.model.nodes[node][service] = level;
      await this.nodes.configure(node, this.model.nodes[node]);
    }
  }

  async act(act) {
    const seen = await this.nodes.perform(act);
    this.check(act, seen);
    return seen;
  }

  /** Somebody adds a credential, revokes it, and tries to restore it at the other node. */
  async regret(link) {
    await this.act(link);
    const { person, node, session } = link;
    const target = this.model.credentials.get(link.name);
    if (!session || !target) return;
    await this.act({ kind: 'revoke', person, node, session, target });
    await this.act({ ...link, node: 1 - node });
  }

  /** One request waits at its commit while the other node serves another. It must then count as the later one. */
  async race(step) {
    const held = actOf(this.model, step.held);
    const target = held.session?.credential ?? this.model.credentials.get('alice');
    const revocation = { kind: 'administer', action: 'revoke', person: 'root', session: this.root };
    const other = step.meanwhile ? actOf(this.model, step.meanwhile) : { ...revocation, target };
    let overtaking;
    this.nodes.holdCommit(held.node, () => {
      this.history.push('the next request overtakes the one after it');
      overtaking = this.act({ ...other, node: 1 - held.node });
      return overtaking.catch(() => {});
    });
    const seen = await this.nodes.perform(held);
    this.nodes.holdCommit(held.node);
    await overtaking;
    this.check(held, seen);
    if (overtaking) this.reached(`overtaken: ${seen ? 'granted' : 'refused'}`);
  }

  check(act, seen) {
    const { model } = this;
    const outcome = model.judge(act);
    this.history.push(`${this.describe(act)}: ${outcome}`);
    this.reached(`${act.kind}: ${outcome}`);
    expect(seen ? 'granted' : 'refused').toBe(
      outcome.startsWith('granted') ? 'granted' : 'refused',
    );
    if (!seen || act.target) return;

    const session = act.session ?? model.sessions.at(-1);
    const { account } = session.credential;
    const level = model.sessionLevel({ ...act, session });
    expect(LEVELS[seen.level]).toBe(LEVELS[level]);
    if (level < session.level) this.reached('level: lowered by the configuration');
    if (act.kind === 'login' && level < model.nodes[act.node][act.service])
      this.reached('level: held by a ceiling');
    if (level < Math.min(model.nodes[act.node][session.service], session.credential.ceiling))
      this.reached('level: not raised after the login');
    if (act.person === 'thief' && account === this.victim) this.checkThief(act, seen);

    if (act.kind === 'login') Object.assign(session, { cookies: seen.cookies, csrf: seen.csrf });
    if (act.name) model.credentials.get(act.name).id = seen.id;
    if (act.kind === 'look') {
      expect(seen.isAdministrator).toBe(!model.lacksRole(act));
      this.reached(`role: ${model.lacksRole(act) ?? 'granted'}`);
    }
    if (act.kind !== 'use') return this.checkLasting(account, 'id', seen.account);
    expect(Object.keys(seen.keys).sort()).toEqual(LEVELS.slice(0, level + 1).sort());
    this.reached(`keys: up to ${LEVELS[level]}`);
    for (const [name, value] of Object.entries({ nameId: seen.nameId, ...seen.keys }))
      this.checkLasting(account, name, value);
  }

  /** Whatever the model says of ceilings, a stolen password is worth no more than its service was. */
  checkThief({ kind, node, name, service }, seen) {
    const isStolen = kind === 'login' && name === 'alice';
    // The manual's one exception: without the option, a login at the account's level can add a stronger credential.
    const isException = kind === 'link' && !this.options.strongerNeedsInvitation;
    if (isStolen || isException)
      this.thiefLevel = Math.max(this.thiefLevel, this.model.nodes[node][service]);
    expect(seen.level).toBeLessThanOrEqual(this.thiefLevel);
    if (kind === 'use' && seen.level < this.model.accountLevel(this.victim))
      this.reached('thief: gets only the weaker keys');
  }

  /** It never changes, and no other account has it. */
  checkLasting(account, name, value) {
    if (!this.owners.has(value)) this.owners.set(value, account);
    expect({ [name]: value }).toEqual({ [name]: (account[name] ??= value) });
    expect(this.owners.get(value)).toBe(account);
  }

  describe({ person, node, session, kind, action, name, service, target }) {
    const cookie = session && `with cookie ${this.model.sessions.indexOf(session)}`;
    const words = [person, `at node ${node}`, cookie, kind, action, name, service, target?.name];
    return words.filter(Boolean).join(' ');
  }
}

/** @param reached Is told each kind of outcome that the story comes to. */
async function play({ aliceStartsAt, steps, ...options }, reached) {
  const story = new Story(options, reached);
  try {
    await story.play(aliceStartsAt, steps);
  } catch (error) {
    error.message += `\n\nWhat the model expected:\n${story.history.join('\n')}`;
    throw error;
  }
}

module.exports = { play };
