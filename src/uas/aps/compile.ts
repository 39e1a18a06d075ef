import type { Input } from '../../input/text';
import { Analysis } from './analysis';
import { Knowledge } from './knowledge';
import type { ApsLimits } from './limits';
import { writeChannel, type Channel } from './parse';
import { freshTerm, isVariable, readProtocol } from './protocol';
import type { Action, Protocol, Role } from './protocol';
import { Script, type Step, type Value } from './script';
import { nameTerm, writeBare, type Term } from './term';

export interface CompiledRole {
  readonly name: string;
  /** One JavaScript expression, whose value is a `RoleFunction`. */
  readonly code: string;
  readonly steps: readonly Step[];
  /** What the code will ask of its host. */
  readonly needs: {
    readonly knowledge: readonly string[];
    readonly operations: readonly string[];
    readonly functions: readonly string[];
    readonly mappings: readonly string[];
    readonly formats: readonly string[];
    readonly channels: readonly Channel[];
  };
}

/** Plain data, which can be sent to a worker. */
export interface CompiledProtocol {
  readonly name: string;
  readonly roles: readonly CompiledRole[];
  /** What is allowed, but is often a mistake. */
  readonly warnings: readonly string[];
}

/** Compiles each role of a protocol to JavaScript. `file` is what errors call the source. */
export function compile(
  source: Input,
  { file, limits }: { file?: string; limits?: ApsLimits } = {},
): CompiledProtocol {
  return compileProtocol(readProtocol(source, file, limits));
}

export function compileProtocol(protocol: Protocol): CompiledProtocol {
  const compilers = protocol.roles.map((role) => new RoleCompiler(protocol, role));
  // In the order of the file, so that a refusal names the first line that cannot work.
  for (const action of protocol.actions) for (const each of compilers) each.act(action);
  const unchecked = protocol.inequalities
    .filter((inequality) => !compilers.some((each) => each.hasChecked(inequality)))
    .map(({ line, left, right }) =>
      protocol.refusals.at(line, `No role can check that ${left.text} and ${right.text} differ.`),
    );
  return {
    name: protocol.name,
    roles: compilers.map((each) => each.finish()),
    warnings: [...protocol.warnings, ...unchecked, ...compilers.flatMap((each) => each.warnings())],
  };
}

class RoleCompiler {
  readonly #script = new Script();
  readonly #knowledge: Knowledge;
  readonly #analysis: Analysis;
  readonly #channels: Channel[] = [];
  readonly #provenPeers = new Set<string>();
  readonly #inequalities: Set<Protocol['inequalities'][number]>;

  constructor(
    private readonly protocol: Protocol,
    private readonly role: Role,
  ) {
    this.#knowledge = new Knowledge(protocol, role, this.#script);
    this.#analysis = new Analysis(protocol, this.#knowledge, this.#script);
    this.#inequalities = new Set(protocol.inequalities);
    this.#analysis.assume(
      [...role.knowledge].map(([written, term]) => [
        term,
        this.#script.value(this.#knowledge.hint(term), 'known', [written]),
      ]),
    );
  }

  act(action: Action): void {
    const { channel, message } = action;
    if (channel.from !== this.role.name && channel.to !== this.role.name) return;
    const shown = writeBare(message, this.protocol.show);
    this.#channels.push(channel);
    this.#script.begin(channel.line, `${writeChannel(channel)}: ${shown}`);
    if (channel.from === this.role.name) this.send(action, shown);
    else this.receive(action, shown);
  }

  private send({ channel, message, fresh }: Action, shown: string): void {
    const { protocol } = this;
    if (channel.confidential) this.provePeer(channel, channel.to);
    for (const name of fresh) {
      const term = freshTerm(protocol, name);
      const declared = protocol.exponents.has(name) ? 'Exponent' : protocol.types.get(name);
      const type = term.kind === 'inv' ? 'Private_key' : String(declared);
      this.#script.step(`creates ${term.kind === 'inv' ? `the key pair ${name}` : name}`);
      this.#analysis.assume([[term, this.#script.value(term.text, 'fresh', [name, type])]]);
    }
    this.checkInequalities();
    const value = this.#knowledge.recipe(message);
    if (!value) {
      const missing = this.#knowledge.missing(message);
      const problem = `${this.role.name} cannot build this message: it does not know ${missing}.`;
      throw protocol.refusals.invalid(channel.line, problem);
    }
    this.#script.step(`sends to ${channel.to}: ${shown}`);
    this.#script.send(channel.to, value);
  }

  private receive({ channel, message }: Action, shown: string): void {
    this.#script.step(`receives from ${channel.from}: ${shown}`);
    const value = this.#script.value(this.#analysis.hint(message), 'receive', [channel.from]);
    value();
    if (channel.authentic) this.provePeer(channel, channel.from);
    this.#analysis.receive(message, value);
    this.checkInequalities();
  }

  /** A channel that proves the name of its other end tells the role that name, or contradicts it. */
  private provePeer({ unnamed }: Channel, peer: string): void {
    if (unnamed.includes(peer) || this.#provenPeers.has(peer)) return;
    this.#provenPeers.add(peer);
    this.#script.step(`asks the channel who ${peer} is`);
    const term = nameTerm(peer);
    this.#analysis.receive(term, this.#script.value(this.#analysis.hint(term), 'peer', [peer]));
  }

  private checkInequalities(): void {
    for (const inequality of this.#inequalities) {
      const sides = [inequality.left, inequality.right];
      const values = this.#knowledge.recipes(sides);
      if (!values) continue;
      this.#inequalities.delete(inequality);
      const both = sides.map(this.protocol.show).join(' and ');
      this.#script.step(`checks that ${both} differ`);
      this.#script.check('equal', values, `${both} must differ`, false);
    }
  }

  finish(): CompiledRole {
    const { protocol, role } = this;
    const script = this.#script;
    return {
      name: role.name,
      code: script.finish(
        `The role ${role.name} of the protocol ${protocol.name}.`,
        this.results(),
      ),
      steps: script.steps,
      needs: {
        knowledge: script.namesPassedTo('known'),
        operations: script.operations(),
        functions: script.namesPassedTo('apply'),
        mappings: script.namesPassedTo('lookup'),
        formats: script.namesPassedTo('encode', 'decode'),
        channels: this.#channels,
      },
    };
  }

  /** The variables that the role has used or learnt, and each `let` and goal term that it can build. */
  private results(): Map<string, Value> {
    const { types, lets, show } = this.protocol;
    const asked = new Set(this.#script.namesPassedTo('known'));
    const variables = [...types.keys()].filter(
      (name) => isVariable(name) && (asked.has(name) || !this.role.knowledge.has(name)),
    );
    const wanted = [
      ...variables.map((name) => [name, nameTerm(name)] as const),
      ...lets,
      ...this.goalTerms().map(({ term }) => [show(term), term] as const),
    ];
    return new Map(
      wanted.flatMap(([name, term]) => {
        const value = this.#knowledge.recipe(term);
        return value ? [[name, value] as const] : [];
      }),
    );
  }

  warnings(): string[] {
    const { refusals, show } = this.protocol;
    const warning = (line: number, text: string): string =>
      refusals.at(line, `${this.role.name} ${text}.`);
    return [
      ...this.#analysis
        .unverified()
        .map(({ line, signature, publicKey }) =>
          warning(line, `never verifies ${show(signature)}: it does not know ${show(publicKey)}`),
        ),
      ...this.goalTerms()
        .filter(({ term }) => !this.#knowledge.recipe(term))
        .map(({ line, term }) => warning(line, `never knows ${show(term)}`)),
    ];
  }

  /** Whether the role has come to know both sides of the inequality, and so has checked it. */
  hasChecked(inequality: Protocol['inequalities'][number]): boolean {
    return !this.#inequalities.has(inequality);
  }

  private goalTerms(): { line: number; term: Term }[] {
    return this.protocol.goals
      .filter(({ roles }) => roles.includes(this.role.name))
      .flatMap(({ line, terms }) => terms.map((term) => ({ line, term })));
  }
}
