import type { Refusals } from './refusal';
import { Tokens } from './tokens';

/** A term as it is written: a name, `name(args)`, or a list, which has no name. */
export interface Expression {
  readonly line: number;
  readonly name: string;
  readonly args?: readonly Expression[];
  /** Its tokens without spaces. The host is asked for a role's knowledge by this text. */
  readonly written: string;
}

export interface Declaration {
  readonly line: number;
  readonly name: string;
  readonly type: string;
  /** The types of a format's fields or of a mapping's arguments, where the file gives them. */
  readonly parameters?: readonly string[];
  /** The type of a mapping's entries, where the file gives it. */
  readonly result?: string;
}

/** A macro, or a `let`, which has no parameters. */
export interface Definition {
  readonly line: number;
  readonly name: string;
  readonly parameters?: readonly string[];
  readonly body: Expression;
}

/** The way that a message takes, and what the protocol assumes of it. */
export interface Channel {
  readonly line: number;
  readonly from: string;
  readonly to: string;
  readonly authentic: boolean;
  readonly confidential: boolean;
  /** The ends that are written `[A]`: the same party throughout, but of no proven name. */
  readonly unnamed: readonly string[];
}

export interface Goal<T> {
  readonly line: number;
  readonly roles: readonly string[];
  readonly terms: readonly T[];
  /** The goal in AnB is `before`, its terms, and `after`. */
  readonly before: string;
  readonly after: string;
}

export interface Syntax {
  readonly name: string;
  readonly declarations: readonly Declaration[];
  readonly macros: readonly Definition[];
  readonly knowledge: readonly { line: number; role: string; terms: Expression[] }[];
  readonly inequalities: readonly (readonly [Expression, Expression])[];
  readonly actions: readonly (Definition | { channel: Channel; message: Expression })[];
  readonly goals: readonly Goal<Expression>[];
}

const ARROWS = ['->', '*->', '->*', '*->*'];

/** Reads the grammar of docs/aps.md. It does not look at what the names mean. */
export function parse(source: string, refusals: Refusals): Syntax {
  return new Parser(new Tokens(source, refusals), refusals).protocol();
}

export function writeChannel({ from, to, authentic, confidential, unnamed }: Channel): string {
  const end = (role: string): string => (unnamed.includes(role) ? `[${role}]` : role);
  return `${end(from)} ${authentic ? '*' : ''}->${confidential ? '*' : ''} ${end(to)}`;
}

class Parser {
  #depth = 0;

  constructor(
    private readonly tokens: Tokens,
    private readonly refusals: Refusals,
  ) {}

  protocol(): Syntax {
    const { tokens } = this;
    tokens.expect('Protocol');
    tokens.expect(':');
    const name = tokens.name();
    const declarations = [
      ...this.section('Types', () => this.types()).flat(),
      ...this.section('Mappings', () => this.mappings()).flat(),
      ...this.section('Formats', () => this.format()),
    ];
    const macros = this.section('Macros', () => this.macro());
    const knowledge = this.section('Knowledge', () => this.knowledge(), { required: true });
    const inequalities = tokens.accept('where') ? this.commas(() => this.inequality()) : [];
    tokens.accept(';');
    const actions = this.section('Actions', () => this.action(), { required: true });
    const goals = this.section('Goals', () => this.goal());
    if (tokens.peek().text) throw tokens.unexpected('the end of the file');
    return { name, declarations, macros, knowledge, inequalities, actions, goals };
  }

  private section<T>(title: string, entry: () => T, { required = false } = {}): T[] {
    const { tokens } = this;
    if (!required && tokens.peek().text !== title) return [];
    tokens.expect(title);
    tokens.expect(':');
    const entries = required ? [entry()] : [];
    tokens.accept(';');
    while (tokens.atName() || ['let', '[', '(', '{', '{|'].includes(tokens.peek().text)) {
      entries.push(entry());
      tokens.accept(';');
    }
    return entries;
  }

  private commas<T>(item: () => T): T[] {
    const items = [item()];
    while (this.tokens.accept(',')) items.push(item());
    return items;
  }

  private get line(): number {
    return this.tokens.peek().line;
  }

  private names(): string[] {
    return this.commas(() => this.tokens.name());
  }

  private parameters(): string[] {
    this.tokens.expect('(');
    const names = this.names();
    this.tokens.expect(')');
    return names;
  }

  private types(): Declaration[] {
    const type = this.tokens.name();
    return this.commas(() => ({ line: this.line, name: this.tokens.name(), type }));
  }

  private mappings(): Declaration[] {
    const { line, tokens } = this;
    const names = this.names();
    if (!tokens.accept(':')) return names.map((name) => ({ line, name, type: 'Mapping' }));
    const parameters = this.names();
    tokens.expect('->');
    const result = tokens.name();
    return names.map((name) => ({ line, name, type: 'Mapping', parameters, result }));
  }

  private format(): Declaration {
    const { line } = this;
    return { line, name: this.tokens.name(), type: 'Format', parameters: this.parameters() };
  }

  private macro(): Definition {
    const { line } = this;
    const [name, parameters] = [this.tokens.name(), this.parameters()];
    this.tokens.expect('=');
    return { line, name, parameters, body: this.list() };
  }

  private knowledge(): Syntax['knowledge'][number] {
    const { line } = this;
    const role = this.tokens.name();
    this.tokens.expect(':');
    return { line, role, terms: this.terms() };
  }

  private inequality(): [Expression, Expression] {
    const left = this.term();
    this.tokens.expect('!=');
    return [left, this.term()];
  }

  private action(): Syntax['actions'][number] {
    const { line, tokens } = this;
    if (!tokens.accept('let')) return { channel: this.channel(), message: this.list() };
    const name = tokens.name();
    tokens.expect('=');
    return { line, name, body: this.list() };
  }

  private peer(): { role: string; unnamed: boolean; written: string } {
    const unnamed = this.tokens.accept('[');
    const role = this.tokens.name();
    if (unnamed) this.tokens.expect(']');
    return { role, unnamed, written: unnamed ? `[${role}]` : role };
  }

  private channel(): Channel {
    const { line, tokens } = this;
    const from = this.peer();
    const arrow = ARROWS.find((each) => tokens.accept(each));
    if (!arrow) throw tokens.unexpected('an arrow such as "->"');
    const to = this.peer();
    tokens.expect(':');
    return {
      line,
      from: from.role,
      to: to.role,
      authentic: arrow.startsWith('*'),
      confidential: arrow.endsWith('*'),
      unnamed: [from, to].filter(({ unnamed }) => unnamed).map(({ role }) => role),
    };
  }

  private goal(): Goal<Expression> {
    const { line, tokens } = this;
    const afterPeer = tokens.peek(tokens.peek().text === '[' ? 3 : 1).text;
    if (ARROWS.includes(afterPeer)) {
      const channel = this.channel();
      const before = `${writeChannel(channel)}: `;
      return { line, roles: [channel.from, channel.to], before, terms: this.terms(), after: '' };
    }
    if (afterPeer === 'weakly' || afterPeer === 'authenticates') {
      const verifier = this.peer();
      const weakly = tokens.accept('weakly') ? 'weakly ' : '';
      tokens.expect('authenticates');
      const prover = this.peer();
      tokens.expect('on');
      const before = `${verifier.written} ${weakly}authenticates ${prover.written} on `;
      return { line, roles: [verifier.role, prover.role], before, terms: this.terms(), after: '' };
    }
    const terms = this.terms();
    const guessable = tokens.accept('guessable') ? 'guessable ' : '';
    tokens.expect('secret');
    if (!tokens.accept('of')) tokens.expect('between');
    const peers = this.commas(() => this.peer());
    const after = ` ${guessable}secret between ${peers.map(({ written }) => written).join(',')}`;
    return { line, roles: peers.map(({ role }) => role), before: '', terms, after };
  }

  private terms(): Expression[] {
    return this.commas(() => this.term());
  }

  /** Terms with commas between them. A list of one term is that term. */
  private list(): Expression {
    const { line } = this;
    const args = this.terms();
    const [first, second] = args;
    return first && !second ? first : { line, name: '', args, written: writeAll(args) };
  }

  private term(): Expression {
    this.refusals.checkLimit(this.line, 'maxTermDepth', ++this.#depth, "A term's depth");
    const term = this.bracketed() ?? this.nameOrCall();
    this.#depth--;
    return term;
  }

  private bracketed(): Expression | undefined {
    const { line, tokens } = this;
    if (tokens.accept('(')) {
      const list = this.list();
      tokens.expect(')');
      return { ...list, written: `(${list.written})` };
    }
    for (const [open, close, name] of [
      ['{', '}', 'crypt'],
      ['{|', '|}', 'scrypt'],
    ] as const) {
      if (!tokens.accept(open)) continue;
      const message = this.list();
      tokens.expect(close);
      const key = this.term();
      const written = `${open}${message.written}${close}${key.written}`;
      return { line, name, args: [key, message], written };
    }
    return undefined;
  }

  private nameOrCall(): Expression {
    const { line, tokens } = this;
    const name = tokens.name();
    // A parenthesis on a later line begins the next goal.
    if (this.line !== line || !tokens.accept('(')) return { line, name, written: name };
    const args = this.terms();
    tokens.expect(')');
    return { line, name, args, written: `${name}(${writeAll(args)})` };
  }
}

function writeAll(expressions: readonly Expression[]): string {
  return expressions.map(({ written }) => written).join(',');
}
