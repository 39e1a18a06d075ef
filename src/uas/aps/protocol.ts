import { decodeText, type Input } from '../../input/text';
import { APS_LIMITS } from './limits';
import { parse, type Channel, type Expression, type Goal, type Syntax } from './parse';
import { Refusals } from './refusal';
import { PUBLIC_FUNCTIONS, Scope } from './scope';
import { inverse, nameTerm, subterms, type Term } from './term';

const GENERATOR = 'g';

export interface Role {
  readonly name: string;
  /** Its initial knowledge, by the text that the host is asked for. */
  readonly knowledge: ReadonlyMap<string, Term>;
  /** The functions that it can apply, and the mappings that it knows whole. */
  readonly functions: ReadonlySet<string>;
}

export interface Action {
  readonly channel: Channel;
  readonly message: Term;
  /** The variables that the sender makes for this message. */
  readonly fresh: readonly string[];
}

/** A protocol whose names all have a meaning. Whether its roles can execute it is still open. */
export interface Protocol {
  readonly name: string;
  readonly roles: readonly Role[];
  readonly actions: readonly Action[];
  readonly inequalities: readonly { line: number; left: Term; right: Term }[];
  readonly goals: readonly Goal<Term>[];
  readonly lets: ReadonlyMap<string, Term>;
  /** The type of every name in use, declared or not. */
  readonly types: ReadonlyMap<string, string>;
  /** The names and mappings that stand for public keys. */
  readonly publicKeys: ReadonlySet<string>;
  /** The names that are used as exponents. */
  readonly exponents: ReadonlySet<string>;
  readonly warnings: readonly string[];
  readonly show: (term: Term) => string;
  readonly refusals: Refusals;
}

export function isVariable(name: string): boolean {
  return /^[A-Z]/.test(name);
}

/** Parses a protocol and checks its names. `file` is what errors call it. */
export function readProtocol(source: Input, file = 'The protocol', limits = APS_LIMITS): Protocol {
  const refusals = new Refusals(file, limits);
  const syntax = parse(decodeText(source, file, 'ERR_STUCK_PROTOCOL'), refusals);
  const warnings = new Set<string>();
  const warn = (line: number, text: string): void => void warnings.add(refusals.at(line, text));
  const scope = new Scope(refusals, warn);
  for (const declaration of syntax.declarations) scope.declare(declaration);
  for (const macro of syntax.macros) scope.defineMacro(macro);

  const roleNames = declareRoles(syntax, scope, refusals);
  // A bare name in Knowledge can be a function, which shows only once the rest has been read.
  const listed = syntax.knowledge.flatMap(({ terms }) => terms);
  const compound = new Map(
    listed.filter(({ args }) => args).map((entry) => [entry, scope.resolve(entry)]),
  );
  const messages = syntax.actions.flatMap((action) => {
    if ('channel' in action) return [{ ...action, message: scope.resolve(action.message) }];
    const entry = listed.find(({ name }) => name === action.name);
    if (entry) scope.resolve(entry);
    scope.defineLet(action);
    return [];
  });
  const goals = syntax.goals.map((goal) => ({
    ...goal,
    terms: goal.terms.map((term) => scope.resolve(term)),
  }));
  const inequalities = syntax.inequalities.map(([left, right]) => {
    const sides = { line: left.line, left: scope.resolve(left), right: scope.resolve(right) };
    if (sides.left.text !== sides.right.text) return sides;
    throw refusals.invalid(left.line, `${left.written} cannot differ from itself.`);
  });
  const roles = roleNames.map((name) => readRole(name, syntax, scope, compound));

  const known = subterms(roles.flatMap(({ knowledge }) => [...knowledge.values()]));
  const all = subterms([
    ...known,
    ...messages.map(({ message }) => message),
    ...scope.lets.values(),
  ]);
  const publicKeys = new Set(
    all.flatMap((term) => {
      const key = term.kind === 'inv' || term.kind === 'crypt' ? term.args[0] : term;
      if (key === term && scope.typeOf(term.text) !== 'Public_key') return [];
      return 'name' in key ? [key.name] : [];
    }),
  );
  const exponents = new Set(
    all.flatMap((term) => (term.kind === 'exp' ? term.args.slice(1).map(({ text }) => text) : [])),
  );
  const types = inferTypes(scope, known, publicKeys);
  for (const [name, line] of scope.mentioned) {
    if (scope.typeOf(name) || types.get(name) !== 'Agent') continue;
    warn(line, `${name} is not declared. It is taken to be an Agent, whose name is no secret.`);
  }
  for (const { line, role } of syntax.knowledge) {
    if (!roleNames.includes(role))
      warn(line, `${role} has no part in Actions. Its knowledge is ignored.`);
  }
  for (const [name, line] of scope.called) {
    const isListed = listed.some((entry) => entry.name === name);
    if (!scope.typeOf(name) && !isListed && !PUBLIC_FUNCTIONS.includes(name)) {
      if (types.get(name) !== 'Mapping') throw refusals.invalid(line, `${name} is not declared.`);
    }
  }

  const taken = new Set(known.map(({ text }) => text));
  const actions = messages.map(({ channel, message }) => {
    const fresh = subterms([message])
      .map(({ text }) => text)
      .filter((name) => types.has(name) && isVariable(name) && types.get(name) !== 'Agent')
      .filter((name) => !taken.has(name));
    for (const name of fresh) {
      taken.add(name);
      if (!scope.typeOf(name)) warn(channel.line, `${name} is not declared. It is a new value.`);
    }
    return { channel, message, fresh };
  });

  return {
    ...{ name: syntax.name, roles, actions, inequalities, goals, lets: scope.lets },
    ...{ types, publicKeys, exponents, warnings: [...warnings], show: scope.show, refusals },
  };
}

/** The private key of a fresh key pair, or else the fresh value itself. */
export function freshTerm({ publicKeys }: Protocol, name: string): Term {
  return publicKeys.has(name) ? inverse(nameTerm(name)) : nameTerm(name);
}

function declareRoles(syntax: Syntax, scope: Scope, refusals: Refusals): string[] {
  const roles = new Set<string>();
  const channels = syntax.actions.flatMap((action) => ('channel' in action ? action.channel : []));
  for (const { line, from, to } of channels) {
    if (from === to) throw refusals.invalid(line, `${from} sends to itself.`);
    roles.add(from).add(to);
    refusals.checkLimit(line, 'maxRoles', roles.size, 'The number of roles');
  }
  // An agent may have knowledge and no action, as a certificate authority does.
  const agents = [
    ...syntax.knowledge.map(({ line, role }) => ({ line, name: role })),
    ...channels.flatMap(({ line, from, to }) => [from, to].map((name) => ({ line, name }))),
  ];
  for (const { line, name } of agents) {
    if (!scope.typeOf(name)) {
      if (!syntax.knowledge.some(({ role }) => role === name)) {
        throw refusals.invalid(line, `${name} is not declared, and has no entry in Knowledge.`);
      }
      scope.declare({ line, name, type: 'Agent' });
    }
    if (scope.typeOf(name) !== 'Agent') throw refusals.invalid(line, `${name} is not an Agent.`);
  }
  for (const { line, roles: named } of syntax.goals) {
    const stranger = named.find((name) => !roles.has(name));
    if (stranger) throw refusals.invalid(line, `${stranger} has no part in Actions.`);
  }
  if (roles.size === 0) {
    throw refusals.invalid(syntax.knowledge[0]?.line ?? 1, 'Actions has no message.');
  }
  return [...roles];
}

function readRole(
  name: string,
  { knowledge: entries }: Syntax,
  scope: Scope,
  compound: ReadonlyMap<Expression, Term>,
): Role {
  const isUnlisted = (builtIn: string): boolean =>
    !entries.some(({ terms }) => terms.some((entry) => entry.written === builtIn));
  const knowledge = new Map([[name, scope.resolve({ line: 1, name, written: name })]]);
  const functions = new Set(
    PUBLIC_FUNCTIONS.filter(
      (each) => scope.called.has(each) && isUnlisted(each) && scope.typeOf(each) !== 'Mapping',
    ),
  );
  if (scope.mentioned.has(GENERATOR) && isUnlisted(GENERATOR)) {
    knowledge.set(GENERATOR, nameTerm(GENERATOR));
  }
  for (const entry of entries.flatMap(({ role, terms }) => (role === name ? terms : []))) {
    if (!entry.args && scope.isCallable(entry.name)) functions.add(entry.name);
    else knowledge.set(entry.written, compound.get(entry) ?? scope.resolve(entry));
  }
  return { name, knowledge, functions };
}

/** AnB declares mappings as functions. They show in giving public keys, or the agents' own values. */
function inferTypes(
  scope: Scope,
  known: readonly Term[],
  publicKeys: ReadonlySet<string>,
): Map<string, string> {
  const types = new Map<string, string>();
  for (const name of scope.mentioned.keys()) types.set(name, scope.typeOf(name) ?? 'Msg');
  for (const name of scope.called.keys()) {
    const type = scope.typeOf(name) ?? 'Function';
    types.set(name, publicKeys.has(name) ? 'Mapping' : type);
  }
  for (const term of known) {
    if (term.kind !== 'apply' || PUBLIC_FUNCTIONS.includes(term.name)) continue;
    const isOfAgents = term.args.every(
      ({ kind, text }) => kind === 'name' && (scope.typeOf(text) ?? 'Agent') === 'Agent',
    );
    if (!isOfAgents) continue;
    types.set(term.name, 'Mapping');
    for (const { text } of term.args) types.set(text, 'Agent');
  }
  return types;
}
