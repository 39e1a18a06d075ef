/** The operations on values. Those that undo another throw when they cannot. */
export interface Operations<Value> {
  apply(name: string, args: Value[]): Value;
  encode(format: string, fields: Value[]): Value;
  decode(format: string, value: Value, count: number): Value[];
  join(parts: Value[]): Value;
  split(value: Value, count: number): Value[];
  exp(base: Value, exponent: Value): Value;
  publicKey(privateKey: Value): Value;
  sign(privateKey: Value, message: Value): Value;
  verify(publicKey: Value, signature: Value, message: Value): boolean;
  /** The signed message, not yet verified. A role asks only if it cannot verify at once. */
  open(signature: Value): Value;
  encrypt(publicKey: Value, message: Value): Value;
  decrypt(privateKey: Value, ciphertext: Value): Value;
  encryptSymmetric(key: Value, message: Value): Value;
  decryptSymmetric(key: Value, ciphertext: Value): Value;
  equal(a: Value, b: Value): boolean;
}

/**
 * All that a compiled role can reach. The role never looks inside a value, so a value can be bytes,
 * a parsed record, or the handle of a key that is kept elsewhere.
 */
export interface Host<Value, Pause = unknown> extends Operations<Value> {
  /** Says which line of the protocol the next calls belong to. */
  at(line: number): void;
  /** An entry of the role's Knowledge, as it is written there, without spaces. */
  known(text: string): Value;
  /** `type` is the declared one, or `Exponent`, or `Private_key` for a key pair. */
  fresh(name: string, type: string): Value;
  lookup(mapping: string, args: Value[]): Value;
  /** The name of the party that the channel has proved to play this role. */
  peer(role: string): Value;
  /** The role yields what this returns. */
  send(to: string, message: Value): Pause;
  /** The role yields what this returns, and must be resumed with the message. */
  receive(from: string): Pause;
}

/** What a role's code evaluates to. It aborts by throwing, and returns its named values. */
export type RoleFunction = <Value, Pause>(
  host: Host<Value, Pause>,
) => Generator<Pause, Record<string, Value>, Value | undefined>;
