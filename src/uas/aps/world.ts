import { randomBytes } from 'node:crypto';
import { joinParts } from './parts';
import type { Protocol } from './protocol';
import { BASE_POINT, SUITE } from './suite';
import type { Term } from './term';

/** Who plays each Agent in one session. An Agent that is left out goes by its own name. */
export type Cast = ReadonlyMap<string, string>;

/** Throwaway long-term keys and constants for a protocol. Sessions that share a world can meet. */
export class World {
  readonly #values = new Map<string, Buffer>();
  /** Private keys by their public keys, in hex. */
  readonly #privateKeys = new Map<string, Buffer>();

  constructor(private readonly protocol: Protocol) {}

  /** The value of a mapping, or of a constant, which has no arguments. It is made on first use. */
  lookup(name: string, args: readonly Buffer[]): Buffer {
    const id = `${name} ${joinParts(args).toString('hex')}`;
    let value = this.#values.get(id);
    if (!value) {
      value = name === 'g' && args.length === 0 ? BASE_POINT : randomBytes(32);
      if (this.protocol.publicKeys.has(name)) value = this.addKeyPair(value);
      this.#values.set(id, value);
    }
    return value;
  }

  /** The bytes of a term, computed with every secret at hand. */
  evaluate(term: Term, cast: Cast = new Map()): Buffer {
    const { types, publicKeys } = this.protocol;
    if (term.kind === 'name') {
      const isAgent = types.get(term.name) === 'Agent' && !publicKeys.has(term.name);
      return isAgent ? Buffer.from(cast.get(term.name) ?? term.name) : this.lookup(term.name, []);
    }
    const args = term.args.map((arg) => this.evaluate(arg, cast));
    const [first, second] = args as [Buffer, Buffer];
    switch (term.kind) {
      case 'list':
        return SUITE.join(args);
      case 'format':
        return SUITE.encode(term.name, args);
      case 'apply':
        return types.get(term.name) === 'Mapping'
          ? this.lookup(term.name, args)
          : SUITE.apply(term.name, args);
      case 'inv':
        return this.#privateKeys.get(first.toString('hex')) as Buffer;
      case 'exp':
        return args.reduce((base, exponent) => SUITE.exp(base, exponent));
      case 'crypt':
        return SUITE.encrypt(first, second);
      case 'scrypt':
        return SUITE.encryptSymmetric(first, second);
      case 'sign':
        return SUITE.sign(first, second);
    }
  }

  private addKeyPair(privateKey: Buffer): Buffer {
    const publicKey = SUITE.publicKey(privateKey);
    this.#privateKeys.set(publicKey.toString('hex'), privateKey);
    return publicKey;
  }
}
