import { quote, StuckError } from '../errors';
import type { CarriedKey, CarriedSecret } from '../format/carried-key';
import {
  checkKeyCount,
  findKeyAttributes,
  readAssertionFacts,
  type AssertionFacts,
} from '../format/read-assertion';
import { keyHolders } from '../format/read-attribute';
import { badKey } from '../format/values';
import { xWingHalf } from '../input/x-wing-key';
import { resolveLimits, type Limits } from '../limits';
import { checkOptionNames } from '../options';
import { parseXml } from '../xml/parse';
import type { XmlElement } from '../xml/tree';
import {
  parseWrappedKeys,
  toWrappedKeys,
  verifiedAssertion,
  type VerifiedProfile,
  type WrappedKeys,
} from './extract';
import { openJwes } from './id-token';
import type { Key } from './key';
import { Keys } from './keys';
import { openKey } from './open-key';
import { revealKeys, type NamedKey } from './reveal';
import { candidatesFor, readUnwrapKeys, type UnwrapKey, type UnwrapKeyInput } from './unwrap-key';
import { wrongRecipient } from './wrong-recipient';

export interface UnwrapOptions {
  /** The SP's private key, or several during a rollover. A secret `KeyObject` is a pre-shared key. */
  privateKey: UnwrapKeyInput | readonly UnwrapKeyInput[];
  /** The SP's entity ID. By default, any audience of the assertion, which node-saml has checked. */
  audience?: string;
  /** `false` accepts keys from issuers that confirm none. Unsafe at an SP that trusts two IdPs. */
  requireConfirmation?: boolean;
  limits?: Partial<Limits>;
}

export interface OpenOptions {
  readonly keys: readonly UnwrapKey[];
  readonly audience?: string;
  readonly requireConfirmation: boolean;
  readonly limits: Limits;
}

/** Opens the keys of a login: from node-saml's profile, or from what `extractKeys` took from it. */
export async function unwrapKeys(
  source: VerifiedProfile | WrappedKeys | Keys,
  options: UnwrapOptions,
): Promise<Keys> {
  checkOptionNames(
    options,
    ['privateKey', 'audience', 'requireConfirmation', 'limits'],
    'unwrapKeys',
  );
  const limits = resolveLimits(options.limits);
  const opening: OpenOptions = {
    keys: readUnwrapKeys(options.privateKey, 'privateKey'),
    audience: options.audience,
    requireConfirmation: options.requireConfirmation !== false,
    limits,
  };
  const given = source instanceof Keys ? source.toJSON() : source;
  if (!isStored(given)) return openAssertion(verifiedAssertion(given, limits), opening);

  const stored = parseWrappedKeys(given);
  if (stored.jwes) return openJwes(stored, opening);
  const attributes = stored.attributes.map((xml) => parseXml(xml, limits));
  checkKeyCount(attributes.flatMap(keyHolders).length, limits);
  return openAttributes(stored, attributes, opening);
}

// node-saml copies attributes onto the profile, so a profile may have a `format` too. Its
// `attributes`, though, is always node-saml's own map of them, and never a list.
function isStored(source: unknown): source is WrappedKeys {
  const { attributes, getAssertionXml } = (source ?? {}) as Record<string, unknown>;
  return Array.isArray(attributes) && getAssertionXml === undefined;
}

/** Opens the keys in an assertion whose signature has been verified. */
export async function openAssertion(assertion: XmlElement, options: OpenOptions): Promise<Keys> {
  const facts = readAssertionFacts(assertion);
  return openAttributes(facts, findKeyAttributes(assertion, options.limits), options);
}

export async function openAttributes(
  facts: AssertionFacts,
  attributes: readonly XmlElement[],
  options: OpenOptions,
): Promise<Keys> {
  const revealed = await revealKeys(attributes, options.keys, options.limits);
  checkPostQuantum(
    revealed.map(({ carried }) => carried),
    options.keys,
  );
  // Every check that needs no private key comes before the first that does.
  const chosen = groupByVersion(revealed).map((copies) => chooseCopy(copies, facts, options));
  const keys: Key[] = [];
  for (const key of chosen) keys.push(await openKey(key, facts, options.keys));
  return new Keys(keys, () => toWrappedKeys(facts, attributes));
}

/** An SP that unwraps only with post-quantum keys demands that wrapping, for every copy of every key. */
function checkPostQuantum(carried: readonly CarriedKey[], ours: readonly UnwrapKey[]): void {
  if (ours.length === 0 || !ours.every(({ key }) => xWingHalf(key))) return;
  for (const key of carried) {
    if (key.kind === 'public' || key.wrapped.transport.method === 'hpke-x-wing') continue;
    throw new StuckError(
      'ERR_STUCK_ALGORITHM',
      `A key is wrapped with ${key.wrapped.transport.method}, and this SP takes only post-quantum wrapping. ` +
        "Give the IdP the SP's current metadata, and rotate the key if this response may have been recorded.",
    );
  }
}

type Copies = readonly [NamedKey, ...NamedKey[]];

/** One version of a key comes once for each recipient. */
function groupByVersion(keys: readonly NamedKey[]): Copies[] {
  const groups = new Map<string, Copies>();
  const ids = new Map<string, string | undefined>();
  for (const key of keys) {
    const { name, carried } = key;
    if (ids.has(name) && ids.get(name) !== carried.identity?.id) {
      throw badKey(`two different keys are named ${quote(name)}`);
    }
    ids.set(name, carried.identity?.id);
    const group = `${carried.identity?.version ?? 1} ${name}`;
    groups.set(group, [key, ...(groups.get(group) ?? [])]);
  }
  return [...groups.values()];
}

function chooseCopy(copies: Copies, facts: AssertionFacts, options: OpenOptions): NamedKey {
  const isOurs = (key: CarriedKey): boolean =>
    key.kind === 'public' || candidatesFor(key, options.keys).length > 0;
  const chosen = copies.findLast(({ carried }) => isOurs(carried));
  if (!chosen) {
    const addressed = copies.flatMap(({ carried }) => (carried.kind === 'wrapped' ? carried : []));
    throw wrongRecipient(copies[0].name, addressed, options.keys);
  }
  if (chosen.carried.kind === 'wrapped') checkBinding(chosen.name, chosen.carried, facts, options);
  return chosen;
}

function checkBinding(
  name: string,
  { audience, wrapped }: CarriedSecret,
  facts: AssertionFacts,
  options: OpenOptions,
): void {
  if (!wrapped.confirmation && options.requireConfirmation) {
    throw new StuckError(
      'ERR_STUCK_CONFIRMATION',
      `The key ${quote(name)} has no confirmation, so it may be copied from another assertion. ` +
        'If its issuer confirms no keys and is your only IdP, set requireConfirmation: false.',
    );
  }
  if (audience === undefined && !wrapped.confirmation) return;
  const allowed = facts.audiences.filter((each) => each === (options.audience ?? each));
  if (audience === undefined || !allowed.includes(audience)) {
    throw new StuckError(
      'ERR_STUCK_AUDIENCE',
      `The key ${quote(name)} is addressed to ${quote(audience ?? 'nobody')}, ` +
        `not to ${quote(options.audience ?? facts.audiences.join(', '))}.`,
    );
  }
}
