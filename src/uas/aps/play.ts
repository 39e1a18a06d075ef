import { randomBytes } from 'node:crypto';
import { runInNewContext } from 'node:vm';
import { messageOf } from '../../errors';
import { compileProtocol, type CompiledRole } from './compile';
import type { Host, RoleFunction } from './host';
import type { Channel } from './parse';
import type { Protocol } from './protocol';
import { SUITE } from './suite';
import { nameTerm, type Term } from './term';
import { World, type Cast } from './world';

/** A role pauses with the message that it sends, or with nothing when it waits for one. */
type Pause = Buffer | undefined;

export interface Transcript {
  /** The compiler's. */
  readonly warnings: readonly string[];
  readonly messages: readonly { channel: Channel; bytes: Buffer }[];
  /** Each named value, with the roles that ended up with it. They all hold the same bytes. */
  readonly values: readonly { name: string; roles: string[] }[];
}

/** The code is the compiler's own output, so it needs no sandbox. A package's code does. */
export function loadRole({ code }: CompiledRole): RoleFunction {
  return runInNewContext(code) as RoleFunction;
}

/** The host of `aps run` for one role. It gives out the role's own knowledge, and no other. */
export function playingHost(
  { roles }: Protocol,
  role: string,
  world: World,
  cast?: Cast,
): Host<Buffer, Pause> {
  const knowledge = roles.find(({ name }) => name === role)?.knowledge;
  return {
    ...SUITE,
    at: () => undefined,
    known: (text) => world.evaluate(knowledge?.get(text) as Term, cast),
    fresh: () => randomBytes(32),
    lookup: (mapping, args) => world.lookup(mapping, args),
    peer: (name) => world.evaluate(nameTerm(name), cast),
    send: (_to, message) => message,
    receive: () => undefined,
  };
}

/** Runs the compiled code of all roles against each other. `deliver` may change a message. */
export function play(
  protocol: Protocol,
  deliver = (bytes: Buffer, _channel: Channel): Buffer => bytes,
): Transcript {
  const world = new World(protocol);
  const { roles: compiled, warnings } = compileProtocol(protocol);
  const players = compiled.map((role) => new Player(protocol, role, world));
  const playerOf = (role: string): Player => players.find(({ name }) => name === role) as Player;
  const messages = protocol.actions.map(({ channel }) => {
    const bytes = deliver(playerOf(channel.from).resume() as Buffer, channel);
    playerOf(channel.to).resume(bytes);
    return { channel, bytes };
  });

  const values = new Map<string, { bytes: Buffer; roles: string[] }>();
  for (const { name: role, results } of players) {
    for (const [name, bytes] of Object.entries(results)) {
      const first = values.get(name) ?? { bytes, roles: [] };
      values.set(name, first);
      if (!first.bytes.equals(bytes)) {
        const problem = `${role} and ${String(first.roles[0])} end with different values of ${name}.`;
        throw protocol.refusals.invalid(messages.at(-1)?.channel.line ?? 1, problem);
      }
      first.roles.push(role);
    }
  }
  return { warnings, messages, values: [...values].map(([name, { roles }]) => ({ name, roles })) };
}

class Player {
  readonly name: string;
  results: Record<string, Buffer> = {};
  #line = 1;
  #pause: Pause;
  readonly #run: Generator<Pause, Record<string, Buffer>, Pause>;

  constructor(
    private readonly protocol: Protocol,
    role: CompiledRole,
    world: World,
  ) {
    this.name = role.name;
    const at = (line: number): void => void (this.#line = line);
    this.#run = loadRole(role)({ ...playingHost(protocol, role.name, world), at });
    this.resume();
  }

  /** Runs the role up to its next pause, and gives what it had paused with. */
  resume(message?: Buffer): Pause {
    const paused = this.#pause;
    try {
      const next = this.#run.next(message);
      if (next.done) this.results = next.value;
      else this.#pause = next.value;
    } catch (error) {
      throw this.protocol.refusals.invalid(this.#line, `${this.name} aborts: ${messageOf(error)}.`);
    }
    return paused;
  }
}
